"""This module books energy to the quarter-hours in which it was used."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from math import inf, nan
from typing import NamedTuple

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.metering.metered import Metered, Role

_QUARTER_SECONDS = SECONDS_PER_HOUR // QUARTERS
_LATENESS = 4 / 3  # Readings may lie this many steps apart and still show each step.


class Bin(NamedTuple):
    """A bin holds the energy measured in one step of time, and the share of the step that it covers."""

    minutes: int  # The step lasts 15, 30 or 60 minutes.
    number: int  # Steps of that length are counted from 1970.
    kwh: float
    share: float

    @property
    def hour(self) -> Hour:
        return self.number * self.minutes // 60

    @property
    def end(self) -> float:
        """This is the Unix time at which the step ends."""
        return (self.number + 1) * self.minutes * 60


@dataclass(slots=True)
class EnergyBins:
    """These bins collect a meter's energy by the quarter-hour.

    Each quarter has its kWh, its measured seconds, and the longest time between its readings. An hour
    whose readings lay too far apart to show its quarters is given in halves, or whole.

    >>> bins = EnergyBins()
    >>> bins.book(0, 1800, kw=2, spacing=60)
    >>> bins.book(3600, 7200, kw=1, spacing=3600)
    >>> [(one.minutes, one.kwh) for one in bins.take()]
    [(15, 0.5), (15, 0.5), (60, 1.0)]
    """

    quarters: dict[int, list[float]] = field(default_factory=dict)

    def copy(self) -> EnergyBins:
        return EnergyBins({number: entry.copy() for number, entry in self.quarters.items()})

    def book(self, start: float, end: float, kw: float, spacing: float) -> None:
        """Book a steady power between two Unix times, known from readings `spacing` seconds apart."""
        while start < end:
            quarter = int(start // _QUARTER_SECONDS)
            stop = (quarter + 1) * _QUARTER_SECONDS
            seconds = (end if end < stop else stop) - start
            entry = self.quarters.get(quarter) or self.quarters.setdefault(quarter, [0.0, 0.0, 0.0])
            entry[0] += kw * seconds / SECONDS_PER_HOUR
            entry[1] += seconds
            if spacing > entry[2] and seconds >= 1:
                entry[2] = spacing
            start = stop

    def spread(self, start: float, end: float, kwh: float) -> None:
        """Book the energy between two readings evenly."""
        self.book(start, end, kwh * SECONDS_PER_HOUR / (end - start), end - start)

    def book_many(self, times: Floats, kw: Floats) -> None:
        """Book each of many close readings from its time to the next. `times` has one more at its end."""
        kwh = np.append(0, np.cumsum(kw * np.diff(times))) / SECONDS_PER_HOUR
        turns = np.arange(times[0] // _QUARTER_SECONDS + 1, times[-1] / _QUARTER_SECONDS) * _QUARTER_SECONDS
        edges = [float(times[0]), *turns.tolist(), float(times[-1])]
        used = np.diff(np.interp(edges, times, kwh))
        if kw.min() >= 0:  # Rounding must not make a load run backwards.
            used = np.maximum(used, 0)
        for (start, end), part in zip(pairwise(edges), used.tolist(), strict=True):
            self.spread(start, end, part)

    def merge(self, other: EnergyBins) -> None:
        for quarter, (kwh, seconds, spacing) in other.quarters.items():
            entry = self.quarters.setdefault(quarter, [0.0, 0.0, 0.0])
            entry[:] = entry[0] + kwh, entry[1] + seconds, max(entry[2], spacing)

    def take(self, until: float = inf) -> list[Bin]:
        """Remove and give the bins of the hours that end by a Unix time, oldest first."""
        taken = []
        for hour, own in groupby(sorted(self.quarters), lambda quarter: quarter // QUARTERS):
            if (hour + 1) * SECONDS_PER_HOUR > until:
                break
            taken += _bins_of_hour({quarter: self.quarters.pop(quarter) for quarter in own})
        return taken


def _bins_of_hour(quarters: dict[int, list[float]]) -> list[Bin]:
    steps_apart = max(entry[2] for entry in quarters.values()) / _QUARTER_SECONDS / _LATENESS
    width = 1 if steps_apart <= 1 else 2 if steps_apart <= 2 else QUARTERS
    joined: dict[int, tuple[float, float]] = {}
    for quarter, (kwh, seconds, _) in quarters.items():
        before = joined.get(quarter // width, (0.0, 0.0))
        joined[quarter // width] = before[0] + kwh, before[1] + seconds
    return [
        Bin(15 * width, number, kwh, min(round(seconds / (width * _QUARTER_SECONDS), 9), 1.0))
        for number, (kwh, seconds) in joined.items()
    ]


def metered_of(bins: Iterable[Bin], channel: str, role: Role) -> list[Metered]:
    """Give one `Metered` for each length of step among the bins. A step without a bin has no share."""
    by_length = groupby(sorted(bins), lambda one: one.minutes)
    tables = ((minutes, np.array([*own], np.float64).T) for minutes, own in by_length)
    return [Metered.from_steps(channel, role, minutes, *table[1:]) for minutes, table in tables]


def stretches_of(bins: Iterable[Bin]) -> list[list[Bin]]:
    """Group bins into unbroken stretches of one length of step."""
    places = groupby(enumerate(sorted(bins)), lambda pair: (pair[1].minutes, pair[1].number - pair[0]))
    return [[one for _, one in stretch] for _, stretch in places]


def changes_of(bins: Iterable[Bin], channel: str, role: Role) -> list[Metered]:
    """Give bins as changes to a store, in which a share of zero withdraws a step.

    Each `Metered` is one unbroken stretch. The steps of its first hour that come before the stretch
    have a NaN share, which leaves them alone. Withdrawals come first, because an hour whose step has
    changed is withdrawn at the old step and given at the new one.
    """
    bins = list(bins)
    withdrawn, measured = ([one for one in bins if (one.share > 0) == wanted] for wanted in (False, True))
    changes = []
    for stretch in stretches_of(withdrawn) + stretches_of(measured):
        [run] = metered_of(stretch, channel, role)
        changes.append(replace(run, share=np.where(run.steps < stretch[0].number, nan, run.share)))
    return changes
