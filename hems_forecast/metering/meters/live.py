"""A meter for readings as they arrive: out of order, across restarts, by a clock that may jump."""

from bisect import insort
from copy import deepcopy
from dataclasses import dataclass, field
from math import isnan, nan
from operator import itemgetter
from typing import Annotated

from pydantic import Field

from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.energy_bins import MeteredHour
from hems_forecast.metering.meters.meter import HOUR, MINUTE
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.metering.units import Unit

REORDER_READINGS = 32
_BRIDGED_DEAFNESS = 5 * MINUTE
_CLOCK_JUMP = HOUR
_READINGS_TO_BELIEVE_A_JUMP = 3


def meter_for(unit: Unit) -> PowerMeter | CounterMeter:
    return (PowerMeter if unit.is_power else CounterMeter)(scale=unit.scale)


@dataclass
class LiveMeter:
    """Reports each hour whenever its figure changes, so storing a report twice does no harm.

    The latest `window` readings wait in time order, so that a late one can still take its place.
    """

    meter: Annotated[PowerMeter | CounterMeter, Field(discriminator="kind")]
    window: int = 0
    waiting: list[tuple[float, float | None]] = field(default_factory=list)
    behind: list[tuple[float, float | None]] = field(default_factory=list)
    unsettled: tuple[Hour, Hour] = (0, 0)  # the span of reported hours that may yet change
    revisiting_until: Hour = 0

    def __post_init__(self) -> None:
        self._reported: dict[Hour, MeteredHour | None] = dict.fromkeys(range(*self.unsettled))
        self._finished: list[MeteredHour] = []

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
        """Nobody listened between two times. A counter soon catches up by itself; power does not."""
        meter = self.up_to_date()
        if until - since > (meter.max_gap if isinstance(meter, CounterMeter) else _BRIDGED_DEAFNESS):
            self.add(max(since, self.time), nan)
            if isinstance(meter, PowerMeter) and meter.kw is not None and meter.is_off:
                self.add(until, meter.kw / meter.scale)  # had it been switched on, it would soon say so

    def report(self, now: float, listened_until: float | None = None) -> list[MeteredHour]:
        """The hours that have ended by `now` and changed since the last report.

        The latest power is taken to have held up to `listened_until`. An hour that turns out to
        have been an outage is reported again with a share of zero.
        """
        finished, self._finished = self._finished + self._worth_reporting(self.meter.take_finished()), []
        so_far = self._worth_reporting(self.up_to_date().finish(listened_until))
        unsettled = [metered for metered in so_far if metered.hour < now // SECONDS_PER_HOUR]
        hours = {hour: MeteredHour(hour, 0.0, 0.0) for hour in self._reported}
        hours.update((metered.hour, metered) for metered in finished + unsettled)
        changed = [metered for hour, metered in sorted(hours.items()) if metered != self._reported.get(hour)]
        self._reported = {metered.hour: metered for metered in unsettled}
        self.unsettled = (_last_unbroken_start(unsettled), unsettled[-1].hour + 1) if unsettled else (0, 0)
        return changed

    def start_over(self, meter: PowerMeter | CounterMeter) -> None:
        """Close the books and go on with another meter."""
        self._finished = self.report(self.time + HOUR)
        meter.oddities = self.meter.oddities
        self.meter, self.waiting, self.behind, self._reported, self.unsettled = meter, [], [], {}, (0, 0)

    def _add_old(self, reading: tuple[float, float | None]) -> None:
        """One old reading is a straggler; several in order mean that the clock was set back."""
        time = reading[0]
        if self.behind and time <= self.behind[-1][0]:
            self.behind.clear()
        if time < self.time - _CLOCK_JUMP:
            self.behind.append(reading)
        if len(self.behind) < _READINGS_TO_BELIEVE_A_JUMP:
            self.meter.oddities.late += 1
            return
        readings = self.behind
        self.start_over(type(self.meter)(scale=self.meter.scale))
        self.revisiting_until = int(time // SECONDS_PER_HOUR) + 2
        _feed(self.meter, readings)

    def up_to_date(self) -> PowerMeter | CounterMeter:
        meter = deepcopy(self.meter)
        _feed(meter, self.waiting)
        return meter

    def _worth_reporting(self, hours: list[MeteredHour]) -> list[MeteredHour]:
        """A clock that is wrong for a few minutes must not replace whole hours with scraps."""
        return [metered for metered in hours if metered.hour >= self.revisiting_until or metered.share == 1]


def _feed(meter: PowerMeter | CounterMeter, readings: list[tuple[float, float | None]]) -> None:
    for time, value in readings:
        meter.add(time, nan if value is None else value)


def _last_unbroken_start(hours: list[MeteredHour]) -> Hour:
    known = {metered.hour for metered in hours}
    return max(hour for hour in known if hour - 1 not in known)
