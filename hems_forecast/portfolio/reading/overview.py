"""This module makes the first pass over the homes, which learns what the forecast needs to start.

The day to forecast depends on where the readings end, so no home can be forecast before all are read.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2b
from math import ceil
from statistics import median

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import WEEK, Bools, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.reading.customers import Customers, rows_of
from hems_forecast.portfolio.reading.supply_points import ReadHomes, SupplyPoint, merged_notes
from hems_forecast.portfolio.sharing.message import SharedForecast

SAMPLE = 500  # This many homes have their past days replayed, and newcomers are learnt from them.
_LARGE_KWH, _OUTSIZED = 20, 200  # A mean hour past both this and so many median homes is taken for Wh.
_AGREEING_SHARE = 0.01  # This share of the homes must come within a week of the last reading.
_LAST_RANK = 2**64


def random_rank(home: str, seed: int) -> int:
    """Draw a number for a home that is the same in any batch, process or order."""
    return int.from_bytes(blake2b(f"{seed}/{home}".encode(errors="replace"), digest_size=8).digest())


@dataclass(frozen=True, eq=False)
class PartSummary:
    """A worker tells this of one part. Of the readings, `found` keeps only the sample's candidates."""

    homes: pd.Index
    spans: Ints  # These are each home's first hour and end, (homes, 2).
    large: dict[str, float]  # This is the mean hour of each home that may be in the wrong unit.
    exporting: int
    found: ReadHomes

    @classmethod
    def of(cls, found: ReadHomes, seed: int, last_rank: int) -> PartSummary:
        points = found.points
        spans = np.array([(point.load.start, point.load.end) for point in points], np.int32).reshape(-1, 2)
        high = [point for point in points if (point.load.kwh > _LARGE_KWH).any()]
        large = {point.home: level for point in high if (level := _level(point.load)) > _LARGE_KWH}
        candidates = _drawn([point for point in points if random_rank(point.home, seed) <= last_rank], seed)
        homes = pd.Index([point.home for point in points], dtype=str)
        exporting = sum(point.export is not None for point in points)
        return cls(homes, spans, large, exporting, replace(found, points=candidates))


@dataclass
class Overview:
    """An overview is fed with the shared forecasts and each part's summary, and is then closed."""

    seed: int
    sharing: dict[str, Hour] = field(default_factory=dict)  # This is when each shared forecast starts.
    outsized: set[str] = field(default_factory=set)
    without_readings: list[str] = field(default_factory=list)
    sample: list[SupplyPoint] = field(default_factory=list)
    problems: DataProblems = field(default_factory=DataProblems)
    notes: list[str] = field(default_factory=list)
    exporting: int = 0
    _homes: list[pd.Index] = field(default_factory=list)
    _spans: list[Ints] = field(default_factory=list)
    _large: dict[str, float] = field(default_factory=dict)
    _shared_levels: dict[str, float] = field(default_factory=dict)

    def add_shared(self, shared: Iterable[SharedForecast]) -> None:
        for home in shared:
            self.sharing[home.home] = home.start
            levels = [float(home.forecast.mean.mean()), *(day.kwh / day.hours for day in home.days)]
            self._shared_levels[home.home] = max(levels)

    @property
    def last_rank(self) -> int:
        """A home with a later rank than this cannot enter the sample any more."""
        return random_rank(self.sample[-1].home, self.seed) if len(self.sample) >= SAMPLE else _LAST_RANK

    def add_part(self, summary: PartSummary) -> None:
        self._homes.append(summary.homes)
        self._spans.append(summary.spans)
        self._large |= summary.large
        self.exporting += summary.exporting
        self.sample = _drawn([*self.sample, *summary.found.points], self.seed)
        self.without_readings += summary.found.unread
        self.problems.add(summary.found.problems)
        self.notes = merged_notes(self.notes, summary.found.notes)

    def close(self, customers: Customers) -> None:
        """Work out what can be known only once all homes have been seen."""
        if len(customers.homes):
            self._note(DataProblem.UNLISTED, rows_of(customers.homes, self.metered) < 0)
        named = pd.Index(self.without_readings, dtype=str).append(customers.homes.astype(str))
        unread = named[rows_of(self.metered, named) < 0].unique()
        self.without_readings = [home for home in unread.tolist() if home not in self.sharing]
        end = self.period[1]
        self._set_outsized_aside()
        ends = self._all_spans[:, 1]
        self._note(DataProblem.PROMPT, (ends > end) & (ends <= end + WEEK))
        self._note(DataProblem.AHEAD, ends > end + WEEK)

    @cached_property
    def metered(self) -> pd.Index:
        """These are the homes that have readings."""
        return pd.Index([], dtype=str).append(self._homes)

    @property
    def with_readings(self) -> int:
        return len(self.metered) - sum(home in self.metered for home in self.outsized)

    def homes_of(self, part: int) -> list[str]:
        """List the homes of a part whose readings are to be used."""
        return [home for home in self._homes[part].tolist() if home not in self.outsized]

    @cached_property
    def period(self) -> tuple[Hour, Hour]:
        """The readings run from the first one to the hour that half of the reporting meters have reached.

        A few prompt meters thus do not move the end, and nor do a few with a wrong clock.
        """
        starts, ends = self._all_spans.T if len(self.metered) else [np.array([*self.sharing.values()])] * 2
        if not len(ends):
            why = self.problems.examples.get(DataProblem.UNREADABLE, ["the input is empty"])[0]
            raise InputError(f"No home has a usable reading ({why}).")
        ends = np.sort(ends)
        agreed = ends[-max(ceil(_AGREEING_SHARE * len(ends)), 2 if len(ends) > 2 else 1)]
        reporting = ends[np.abs(ends - agreed) <= WEEK]
        return int(starts.min()), int(reporting[len(reporting) // 2 if len(self.metered) else -1])

    @cached_property
    def _all_spans(self) -> Ints:
        return np.concatenate([np.empty((0, 2), np.int32), *self._spans])

    def _note(self, problem: DataProblem, applies: Bools) -> None:
        self.problems.note(problem, self.metered[applies][:10].tolist(), int(applies.sum()))

    def _set_outsized_aside(self) -> None:
        """Leave out the data of huge homes: one file in Wh that says kWh would outweigh a thousand homes."""
        shared = {home: level for home, level in self._shared_levels.items() if home not in self.metered}
        levels = [*(_level(point.load) for point in self.sample), *shared.values()]
        most = max(_OUTSIZED * median([level for level in levels if level > 0] or [0]), _LARGE_KWH)
        self.outsized = {home for home, level in (self._large | shared).items() if level > most}
        self.problems.note(DataProblem.OUTSIZED, sorted(self.outsized))
        self.without_readings += sorted(self.outsized)
        self.sample = [point for point in self.sample if point.home not in self.outsized]


def _drawn(points: Sequence[SupplyPoint], seed: int) -> list[SupplyPoint]:
    return heapq.nsmallest(SAMPLE, points, lambda point: random_rank(point.home, seed))


def _level(load: LoadSeries) -> float:
    return float(np.nansum(load.kwh)) / max(load.measured_hours, 1)
