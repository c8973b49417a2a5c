"""This module meters readings as they arrive: out of order, across restarts, by a clock that may jump."""

from bisect import insort
from collections import defaultdict
from dataclasses import dataclass, field
from math import inf, isnan, nan
from operator import itemgetter
from typing import Annotated

from pydantic import Field

from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.energy_bins import Bin, stretches_of
from hems_forecast.metering.meters.meter import HOUR, MINUTE
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.metering.units import Unit

REORDER_READINGS = 32
_BRIDGED_DEAFNESS = 5 * MINUTE
_CLOCK_JUMP = HOUR
_READINGS_TO_BELIEVE_A_JUMP = 3


def meter_for(unit: Unit, signed: bool = False) -> PowerMeter | CounterMeter:
    return (PowerMeter if unit.is_power else CounterMeter)(scale=unit.scale, signed=signed)


@dataclass
class LiveMeter:
    """A live meter reports each bin whenever its figure changes, so a report may be stored twice.

    The latest `window` readings wait in time order, so that a late one can still take its place.
    `unsettled` names the reported bins that may yet change, as stretches of minutes, first and last.
    """

    meter: Annotated[PowerMeter | CounterMeter, Field(discriminator="kind")]
    window: int = 0
    waiting: list[tuple[float, float | None]] = field(default_factory=list)
    behind: list[tuple[float, float | None]] = field(default_factory=list)
    unsettled: list[tuple[int, int, int]] = field(default_factory=list)
    revisiting_until: Hour = 0

    def __post_init__(self) -> None:
        self._reported: dict[tuple[int, int], Bin | None] = {
            (minutes, number): None
            for minutes, first, last in self.unsettled
            for number in range(first, last + 1)
        }
        self._settled: list[Bin] = []

    @property
    def time(self) -> float:
        return self.waiting[-1][0] if self.waiting else self.meter.time

    def add(self, time: float, value: float) -> None:
        reading = (time, None if isnan(value) else value)
        if time < self.meter.time:
            self._add_old(reading)
            return
        self.behind.clear()
        insort(self.waiting, reading, key=itemgetter(0))
        if len(self.waiting) > self.window:
            _feed(self.meter, [self.waiting.pop(0)])

    def skip(self, since: float, until: float) -> None:
        """Note that nobody listened between two times. A counter catches up by itself, and power does not."""
        meter = self.up_to_date()
        if until - since > (meter.max_gap if isinstance(meter, CounterMeter) else _BRIDGED_DEAFNESS):
            self.add(max(since, self.time), nan)
            if isinstance(meter, PowerMeter) and meter.kw is not None and meter.is_off:
                self.add(until, meter.kw / meter.scale)  # Had it been switched on, it would soon say so.

    def report(self, now: float, listened_until: float | None = None) -> list[Bin]:
        """Give the bins that have ended by `now` and changed since the last report.

        The latest power is taken to have held up to `listened_until`. A bin that turns out to have
        been an outage, or whose hour now has another step, is reported again with a share of zero.
        """
        settled, self._settled = self._settled + self._worth_reporting(self.meter.take_settled()), []
        so_far = self._worth_reporting(self.up_to_date().close(listened_until))
        unsettled = {one[:2]: one for one in so_far if one.end <= now}
        bins = {step: Bin(*step, 0.0, 0.0) for step in self._reported}
        bins |= {one[:2]: one for one in settled} | unsettled
        changed = [one for step, one in bins.items() if one != self._reported.get(step)]
        self._reported = dict(unsettled)
        self.unsettled = [(*own[0][:2], own[-1].number) for own in stretches_of(unsettled.values())]
        return changed

    def running(self, now: float, listened_until: float | None = None) -> list[Bin]:
        """Give the bins of the hour that holds `now`, as far as they are measured."""
        return [one for one in self.up_to_date().close(listened_until) if one.hour == now // SECONDS_PER_HOUR]

    def start_over(self, meter: PowerMeter | CounterMeter) -> None:
        """Close this meter's bins and go on with another meter."""
        self._settled = self.report(inf)
        meter.oddities = self.meter.oddities
        self.meter, self.waiting, self.behind, self._reported, self.unsettled = meter, [], [], {}, []

    def _add_old(self, reading: tuple[float, float | None]) -> None:
        """Skip one old reading as a straggler. Several in order mean that the clock was set back."""
        time = reading[0]
        if self.behind and time <= self.behind[-1][0]:
            self.behind.clear()
        if time < self.time - _CLOCK_JUMP:
            self.behind.append(reading)
        if len(self.behind) < _READINGS_TO_BELIEVE_A_JUMP:
            self.meter.oddities.late += 1
            return
        readings = self.behind
        self.start_over(type(self.meter)(scale=self.meter.scale, signed=self.meter.signed))
        self.revisiting_until = int(time // SECONDS_PER_HOUR) + 2
        _feed(self.meter, readings)

    def up_to_date(self) -> PowerMeter | CounterMeter:
        """Give a copy of the meter that has also taken the waiting readings."""
        meter = self.meter.copy()
        _feed(meter, self.waiting)
        return meter

    def _worth_reporting(self, bins: list[Bin]) -> list[Bin]:
        """Drop partial hours just after the clock was set back, so that scraps replace no stored hour."""
        minutes: dict[Hour, float] = defaultdict(float)
        for one in bins:
            minutes[one.hour] += one.share * one.minutes
        return [one for one in bins if one.hour >= self.revisiting_until or minutes[one.hour] == 60]


def _feed(meter: PowerMeter | CounterMeter, readings: list[tuple[float, float | None]]) -> None:
    for time, value in readings:
        meter.add(time, nan if value is None else value)
