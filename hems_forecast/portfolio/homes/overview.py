"""The one pass over the meter files: it parks the readings on disk and learns what the run needs.

The day to forecast depends on the last reading of any home, so no home can be forecast before
all have been read.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from itertools import groupby
from math import ceil
from pathlib import Path
from statistics import median

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import WEEK, Hour
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.homes.customers import Customers
from hems_forecast.portfolio.sharing.message import SharedForecast
from hems_forecast.sources.files.loads import HomeBatch

BATCH = 128
SAMPLE = 500  # homes whose past days are replayed, and from which newcomers are learnt
_MAX_KWH = 1000
_LARGE_KWH, _OUTSIZED = 20, 200  # a mean hour past both this and so many median homes is taken for Wh
_AGREEING_SHARE = 0.01  # of homes that must come within a week of the last reading


def random_rank(home: str, seed: int) -> int:
    """A number drawn for a home, the same in any batch, process or order."""
    return int.from_bytes(blake2b(f"{seed}/{home}".encode(errors="replace"), digest_size=8).digest())


@dataclass
class Overview:
    """`spans` has the first hour and the end of each home that has readings."""

    folder: Path
    seed: int
    sharing: dict[str, Hour] = field(default_factory=dict)  # when each shared forecast starts
    outsized: set[str] = field(default_factory=set)
    spans: dict[str, tuple[Hour, Hour]] = field(default_factory=dict)
    without_readings: list[str] = field(default_factory=list)
    sample: list[LoadSeries] = field(default_factory=list)
    problems: DataProblems = field(default_factory=DataProblems)
    notes: list[str] = field(default_factory=list)
    _parked: list[Path] = field(default_factory=list)
    _large: dict[str, float] = field(default_factory=dict)  # each one's mean hour
    _shared_levels: dict[str, float] = field(default_factory=dict)

    def meet(self, shared: Iterable[SharedForecast]) -> None:
        for home in shared:
            self.sharing[home.home] = home.start
            levels = [float(home.forecast.mean.mean()), *(day.kwh / day.hours for day in home.days)]
            self._shared_levels[home.home] = max(levels)

    def read(
        self, batches: Iterable[HomeBatch], customers: Customers, advance: Callable[[int], None]
    ) -> None:
        named = []
        for batch in batches:
            for problem in batch.problems:
                if problem.home:
                    self.problems.note(DataProblem.UNREADABLE, [f"{problem.home}: {problem.reason}"])
                else:
                    self.problems.note(DataProblem.UNREADABLE_FILE, [problem.reason])
            self.notes = list(dict.fromkeys([*self.notes, *batch.notes]))[:20]
            named += [problem.home for problem in batch.problems if problem.home]
            homes = [self._cleaned(series) for series in self._households(batch.series)]
            named += [series.home for series in homes if not len(series.kwh)]
            self._keep([series for series in homes if len(series.kwh)], customers)
            advance(len(homes))
        expected = dict.fromkeys([*named, *customers.homes])
        self.without_readings = [
            home for home in expected if home not in self.spans and home not in self.sharing
        ]
        end = self.period()[1]
        self._set_outsized_aside()
        self.problems.note(DataProblem.AHEAD, [home for home, span in self.spans.items() if span[1] > end])

    @property
    def with_readings(self) -> int:
        return len(self.spans) - sum(home in self.spans for home in self.outsized)

    def period(self) -> tuple[Hour, Hour]:
        """The first reading and the end of the last, not counting a few meters with a wrong clock."""
        spans = list(self.spans.values()) or [(start, start) for start in self.sharing.values()]
        if not spans:
            why = self.problems.examples.get(DataProblem.UNREADABLE, ["the input is empty"])[0]
            raise InputError(f"No home has a usable reading ({why}).")
        starts, ends = np.array(spans).T
        agreeing = max(ceil(_AGREEING_SHARE * len(ends)), 2 if len(ends) > 2 else 1)
        return int(starts.min()), int(ends[ends <= np.sort(ends)[-agreeing] + WEEK].max())

    def batches(self, unread: Sequence[str]) -> Iterator[list[LoadSeries]]:
        """Every home with readings again, and then the `unread` ones."""
        homes = iter(self.spans.items())
        for path in self._parked:
            kwh, batch = np.load(path), []
            while len(kwh):
                home, (start, end) = next(homes)
                if home not in self.outsized:
                    batch.append(LoadSeries(HOUSEHOLD, start, kwh[: end - start], home))
                kwh = kwh[end - start :]
            if batch:
                yield batch
        for first in range(0, len(unread), BATCH):
            yield [LoadSeries(HOUSEHOLD, 0, np.empty(0), home) for home in unread[first : first + BATCH]]

    def _set_outsized_aside(self) -> None:
        """One file in Wh that says kWh, or one false message, would outweigh a thousand homes."""
        shared = {home: level for home, level in self._shared_levels.items() if home not in self.spans}
        levels = [*(float(np.nanmean(series.kwh)) for series in self.sample), *shared.values()]
        most = max(_OUTSIZED * median([level for level in levels if level > 0] or [0]), _LARGE_KWH)
        self.outsized = {home for home, level in (self._large | shared).items() if level > most}
        self.problems.note(DataProblem.OUTSIZED, sorted(self.outsized))
        self.without_readings += sorted(self.outsized)
        self.sample = [series for series in self.sample if series.home not in self.outsized]

    def _households(self, loads: list[LoadSeries]) -> Iterator[LoadSeries]:
        for home, grouped in groupby(sorted(loads, key=lambda load: load.home), lambda load: load.home):
            own = list(grouped)
            whole = [series for series in own if series.name == HOUSEHOLD] or own
            if len(whole) == 1:
                yield whole[0]
            elif home == DEFAULT_HOME:  # a column for each home
                yield from (replace(series, home=series.name) for series in own)
            else:
                why = f"{home}: none of its series is the {HOUSEHOLD}; name it with --household."
                self.problems.note(DataProblem.UNREADABLE, [why])
                yield replace(own[0], kwh=np.empty(0))

    def _cleaned(self, series: LoadSeries) -> LoadSeries:
        kwh = np.minimum(series.kwh, 2 * _MAX_KWH).astype(np.float32)
        if (kwh > _LARGE_KWH).any():
            if (implausible := kwh > _MAX_KWH).any():
                self.problems.note(DataProblem.IMPLAUSIBLE, [series.home])
                kwh[implausible] = np.nan
            if (level := float(nanstats.mean(kwh, 0))) > _LARGE_KWH:
                self._large[series.home] = level
        return LoadSeries(HOUSEHOLD, series.start, kwh, series.home).trimmed()

    def _keep(self, homes: list[LoadSeries], customers: Customers) -> None:
        again = [
            f"{series.home}: met twice; the first was kept." for series in homes if series.home in self.spans
        ]
        self.problems.note(DataProblem.UNREADABLE, again)
        homes = [series for series in homes if series.home not in self.spans]
        if not homes:
            return
        self.spans.update({series.home: (series.start, series.end) for series in homes})
        if len(customers.homes):
            listed = customers.terms([series.home for series in homes]).listed
            self.problems.note(DataProblem.UNLISTED, [homes[row].home for row in np.flatnonzero(~listed)])
        self.sample = heapq.nsmallest(
            SAMPLE, self.sample + homes, lambda series: random_rank(series.home, self.seed)
        )
        for first in range(0, len(homes), BATCH):
            self._park(homes[first : first + BATCH])

    def _park(self, homes: list[LoadSeries]) -> None:
        self._parked.append(self.folder / f"{len(self._parked)}.npy")
        try:
            np.save(self._parked[-1], np.concatenate([series.kwh for series in homes], dtype=np.float32))
        except OSError as error:
            raise InputError(
                f"Cannot park the readings in {self.folder} ({error}): set TMPDIR to a folder with more room."
            ) from error
