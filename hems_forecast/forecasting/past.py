"""This module shows a forecaster the loads: for each origin, only the hours before it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site


class FutureReadError(RuntimeError):
    """A forecaster asked for loads at or after its origin."""


@dataclass(frozen=True, eq=False)
class Past:
    """This is a batch of cases to forecast. A case is a series and an origin, the first hour to forecast.

    A backtest is one series at many origins; the service and a portfolio are many series at one.

    >>> kettle = LoadSeries("kettle", 100, np.array([1.0, 2, 3, 4]))
    >>> Past.of_series(kettle, Site(), origins=[101, 103]).loads(2).tolist()
    [[nan, 1.0], [2.0, 3.0]]
    """

    _series: Sequence[LoadSeries]
    site: Site
    rows: Ints  # This says which series each case is of.
    origins: Ints

    @classmethod
    def of_series(
        cls, series: LoadSeries, site: Site, origins: Ints | Sequence[Hour], others: Sequence[LoadSeries] = ()
    ) -> Past:
        """`others` are the same home's other loads, for methods that read them."""
        return cls([series, *others], site, np.zeros(len(origins), np.int64), np.asarray(origins, np.int64))

    @classmethod
    def of_many(cls, series: Sequence[LoadSeries], site: Site, origin: Hour) -> Past:
        return cls(series, site, np.arange(len(series)), np.full(len(series), origin))

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, cases: slice | Ints | Bools) -> Past:
        return replace(self, rows=self.rows[cases], origins=self.origins[cases])

    @property
    def is_appliance(self) -> Bools:
        return np.array([self._series[row].is_appliance for row in self.rows.tolist()], dtype=bool)

    @property
    def names(self) -> list[str]:
        return [self._series[row].name for row in self.rows.tolist()]

    @property
    def longest_history(self) -> int:
        """Give the most hours that lie between a case's origin and the start of its series."""
        starts = np.array([self._series[row].start for row in self.rows.tolist()], dtype=np.int64)
        return int((self.origins - starts).max(initial=0))

    def targets(self, hours: int) -> Ints:
        """Give the hours to forecast, as (cases, hours)."""
        return self.origins[:, None] + np.arange(hours)

    def loads(self, hours: int) -> Floats:
        """Give the last `hours` before each origin, oldest first, as (cases, hours) with NaN in gaps."""
        window = np.full((len(self), hours), np.nan, dtype=np.float32)
        for case, (row, origin) in enumerate(zip(self.rows.tolist(), self.origins.tolist(), strict=True)):
            series = self._series[row]
            if series.revisions:
                series = series.known_at(origin)
            first, end = max(origin - hours, series.start), min(origin, series.end)
            if first < end:
                known = series.kwh[first - series.start : end - series.start]
                window[case, first - origin + hours : end - origin + hours] = known
        return window

    def days(self, count: int) -> Floats:
        """Give the last `count` days by the local clock, oldest first, as (cases, count, 24).

        Column 0 is the origin's clock hour on every day, also across a clock change.
        """
        length = count * DAY
        window = self.loads(length + 1)
        days = window[:, 1:]
        first = int(self.origins.min()) - length if len(self) else 0
        offsets = self.site.calendar.utc_offset(np.arange(first, self.origins.max(initial=first) + 1))
        changes = first + 1 + np.flatnonzero(np.diff(offsets))
        crosses = np.searchsorted(changes, self.origins, "right") > np.searchsorted(
            changes, self.origins - length, "right"
        )
        columns = np.arange(1, length + 1)
        for origin in np.unique(self.origins[crosses]).tolist():
            cases, at = self.origins == origin, origin - first
            days[cases] = window[cases].take(
                columns + (offsets[at] - offsets[at - length : at]), axis=1, mode="clip"
            )
        return days.reshape(len(self), count, DAY)

    def clock_slots(self, hours: int) -> Ints:
        """For each hour to forecast, give the column of `days` that holds its clock hour."""
        clock = self.site.calendar.hour_of_day(self.targets(hours))
        return (clock - clock[:, :1]) % DAY

    def history(self, case: int) -> LoadSeries:
        """Give all that one case may know of its series, to fit a model on."""
        return self._series[self.rows[case]].known_at(int(self.origins[case]))

    def earlier(self, hours: int | Ints) -> Past:
        """Give the same cases as they stood `hours` ago."""
        if np.any(np.asarray(hours) < 0):
            raise FutureReadError("a forecast may not move its origin forward")
        return replace(self, origins=self.origins - hours)

    def others(self) -> list[Past]:
        """For the cases of one series, give each other load of its home at the same origins."""
        own = self.rows[0]
        home = self._series[own].home
        rows = [row for row, series in enumerate(self._series) if row != own and series.home == home]
        return [replace(self, rows=np.full(len(self), row)) for row in rows]

    def by_series(self) -> Iterator[Ints]:
        """Yield the case numbers of each series in turn, earliest origin first."""
        order = np.lexsort((self.origins, self.rows))
        yield from np.split(order, np.flatnonzero(np.diff(self.rows[order])) + 1)
