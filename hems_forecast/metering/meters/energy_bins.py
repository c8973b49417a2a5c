"""Energy booked to the hours in which it was used."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf, nan
from typing import NamedTuple

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour
from hems_forecast.core.series import DEFAULT_HOME, LoadSeries
from hems_forecast.metering.metered import MIN_SHARE


class MeteredHour(NamedTuple):
    """The energy that was measured in an hour, and the share of the hour that it covers."""

    hour: Hour
    kwh: float
    share: float

    @property
    def whole_kwh(self) -> float:
        """The energy of the whole hour, at the measured mean power; NaN if too little was measured."""
        return self.kwh / self.share if self.share >= MIN_SHARE else nan


def series_of(name: str, hours: Iterable[MeteredHour], home: str = DEFAULT_HOME) -> LoadSeries:
    """Where an hour comes more than once, the last one stands."""
    kwh = {metered.hour: metered.whole_kwh for metered in hours}
    return LoadSeries.from_hours(name, np.array(list(kwh)), np.array(list(kwh.values())), home)


@dataclass(slots=True)
class Ledger:
    """For each hour, its kWh and its measured seconds."""

    entries: dict[Hour, list[float]] = field(default_factory=dict)

    def book(self, start: float, end: float, kw: float) -> None:
        """Book a steady power between two Unix times."""
        while start < end:
            hour = int(start // SECONDS_PER_HOUR)
            stop = (hour + 1) * SECONDS_PER_HOUR
            seconds = (end if end < stop else stop) - start
            entry = self.entries.get(hour) or self.entries.setdefault(hour, [0.0, 0.0])
            entry[0] += kw * seconds / SECONDS_PER_HOUR
            entry[1] += seconds
            start = stop

    def spread(self, start: float, end: float, kwh: float) -> None:
        self.book(start, end, kwh * SECONDS_PER_HOUR / (end - start))

    def book_many(self, times: Floats, kw: Floats) -> None:
        """Book each power from its time to the next; `times` has one more at its end."""
        kwh = np.append(0, np.cumsum(kw * np.diff(times))) / SECONDS_PER_HOUR
        turns = np.arange(times[0] // SECONDS_PER_HOUR + 1, times[-1] / SECONDS_PER_HOUR) * SECONDS_PER_HOUR
        edges = [float(times[0]), *turns.tolist(), float(times[-1])]
        used = np.diff(np.interp(edges, times, kwh)).tolist()
        for (start, end), part in zip(pairwise(edges), used, strict=True):
            self.spread(start, end, max(part, 0))

    def merge(self, other: Ledger) -> None:
        for hour, (kwh, seconds) in other.entries.items():
            entry = self.entries.setdefault(hour, [0.0, 0.0])
            entry[0] += kwh
            entry[1] += seconds

    def take(self, until: float = inf) -> list[MeteredHour]:
        """Remove and give the hours that end by a Unix time, oldest first."""
        taken = []
        for hour in sorted(hour for hour in self.entries if (hour + 1) * SECONDS_PER_HOUR <= until):
            kwh, seconds = self.entries.pop(hour)
            taken.append(MeteredHour(hour, kwh, min(round(seconds / SECONDS_PER_HOUR, 9), 1.0)))
        return taken
