"""This module reduces each home to what its retailer supplies and takes back."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.quarters import NO_QUARTERS
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, LoadSeries, SeriesKind
from hems_forecast.metering.home_energy import HomeEnergy
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.settings import Settings
from hems_forecast.sources.files.loads import HomeBatch

_EXPORT = "export"
_MAX_KWH = 1000
_MOST_NOTES = 20
# The reader notes these things for each batch. Here they are counted by home instead.
_COUNTED_HERE = re.compile("no solar production|doubted as a meter's fault")


@dataclass(frozen=True, eq=False)
class SupplyPoint:
    """A home has a load, and in a net forecast perhaps an export. Its load is then its import."""

    load: LoadSeries
    export: LoadSeries | None = None

    @classmethod
    def unread(cls, home: str) -> SupplyPoint:
        return cls(LoadSeries(HOUSEHOLD, 0, np.empty(0), home))

    @property
    def home(self) -> str:
        return self.load.home


@dataclass
class ReadHomes:
    """These are the homes that some of the input gave, and what was found in reading them."""

    points: list[SupplyPoint] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    problems: DataProblems = field(default_factory=DataProblems)
    notes: list[str] = field(default_factory=list)

    def add_batch(self, batch: HomeBatch, settings: Settings) -> None:
        """Take the homes that the file reader gave."""
        for problem in batch.problems:
            if problem.home:
                self._refuse(problem.home, problem.reason)
            else:
                self.problems.note(DataProblem.UNREADABLE_FILE, [problem.reason])
        self.notes = merged_notes(
            self.notes, [note for note in batch.notes if not _COUNTED_HERE.search(note)]
        )
        loads = defaultdict(list)
        for series in batch.series:
            loads[series.home].append(series)
        for home, own in loads.items():
            whole = [series for series in own if series.name == HOUSEHOLD] or own
            if len(whole) == 1:
                self.add(whole[0], batch.homes.get(home), settings)
            elif home == DEFAULT_HOME:  # The file has a column for each home.
                for series in own:
                    self.add(replace(series, home=series.name), None, settings)
            else:
                self._refuse(home, f"none of its series is the {HOUSEHOLD}; name it with --household.")

    def add(self, load: LoadSeries, energy: HomeEnergy | None, settings: Settings) -> None:
        """Take one home, whose `energy` may tell what it exported."""
        export, solar = (_if_any(energy.exported), _if_any(energy.solar)) if energy else (None, None)
        if energy and energy.verdicts:
            self.problems.note(DataProblem.DOUBTED, [load.home])
        if not settings.net:
            self.problems.note(DataProblem.EXPORTING, [load.home] if export or solar else [])
            export = None
        elif energy and energy.imported and (energy.exported or not solar):
            load = replace(energy.imported, home=load.home)
        elif solar:
            load, export = _less_solar(load, solar)
        cleaned = self._cleaned(load, HOUSEHOLD, load.home, settings)
        if len(cleaned.kwh):
            self.points.append(
                SupplyPoint(cleaned, export and self._cleaned(export, _EXPORT, load.home, settings))
            )
        else:
            self.unread.append(load.home)

    def _refuse(self, home: str, reason: str) -> None:
        self.problems.note(DataProblem.UNREADABLE, [f"{home}: {reason}"])
        self.unread.append(home)

    def _cleaned(self, series: LoadSeries, name: str, home: str, settings: Settings) -> LoadSeries:
        kwh, quarters = series.kwh, series.quarters if settings.step_minutes < 60 else NO_QUARTERS
        if (implausible := kwh > _MAX_KWH).any():
            self.problems.note(DataProblem.IMPLAUSIBLE, [home])
            kwh = np.where(implausible, np.nan, kwh)
        if (
            kwh is not series.kwh
            or quarters is not series.quarters
            or (name, home) != (series.name, series.home)
        ):
            series = LoadSeries(
                name, series.start, kwh, home, SeriesKind.HOUSEHOLD, quarters, series.revisions
            )
        return series.trimmed() if np.isnan(kwh[:1].sum() + kwh[-1:].sum()) else series


def merged_notes(known: list[str], more: list[str]) -> list[str]:
    return list(dict.fromkeys([*known, *more]))[:_MOST_NOTES]


def _if_any(series: LoadSeries | None) -> LoadSeries | None:
    return series if series and (series.kwh > 0).any() else None


def _less_solar(load: LoadSeries, solar: LoadSeries) -> tuple[LoadSeries, LoadSeries]:
    """Work out import and export for a home that meters its use and its panels, but not the grid."""
    made: Floats = np.where(load.hours < solar.start, 0, solar.as_metered().at(load.hours))
    net = load.as_metered().kwh - made
    return LoadSeries(HOUSEHOLD, load.start, np.maximum(net, 0), load.home), LoadSeries(
        _EXPORT, load.start, np.maximum(-net, 0), load.home, SeriesKind.HOUSEHOLD
    )
