"""This module turns the readings of an energy counter into the energy used between them.

A reading that falls, or leaps, opens a detour. If the counter comes back, the detour was a fault
and is dropped. If it goes on from there, the counter was reset, wrapped or replaced. If it keeps
falling at a pace that a home could have, it runs backwards.
"""

from copy import copy, deepcopy
from dataclasses import dataclass, field
from math import inf, isnan, remainder
from typing import Literal, Self

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.metering.meters.energy_bins import Bin, EnergyBins
from hems_forecast.metering.meters.meter import HOUR, IDLE_KW, LONGEST_OFF, MINUTE, NEVER, Meter

_DAY = 24 * HOUR
_LONGEST_DETOUR = 6 * HOUR
_COARSEST_STEP_KWH = 1.0
_ORDINARY_KW = 4.0
_FASTEST_FALL_KW = 30.0
_LARGEST_FALL = 0.2  # A count that loses more than this share of itself at once has dipped or been reset.
_FALLS_TO_RUN_BACKWARDS = 3
_WRAPS_AT = sorted([2.0**16, 2.0**24, 2.0**31, 2.0**32, *(10.0**digits for digits in range(5, 10))])


@dataclass(slots=True)
class CounterRun:
    """A run is a row of readings that follow from each other. Only its last one is kept."""

    time: float
    kwh: float
    moved: float  # The count last changed then.


@dataclass(slots=True)
class Detour:
    """A detour is a run that does not follow from the trusted one, and waits to be judged."""

    first_time: float
    first_kwh: float
    run: CounterRun
    bins: EnergyBins = field(default_factory=EnergyBins)
    falls: int = 0  # This many of its readings, starting with the first, could be a backward flow.


@dataclass(slots=True, kw_only=True)
class CounterMeter(Meter):
    """A counter meter spreads energy evenly between readings up to `max_gap` seconds apart.

    Over a longer gap nobody knows when the energy was used, so that time is not measured.

    >>> meter = CounterMeter()
    >>> for minute, kwh in [(0, 300.0), (30, 300.5), (45, 0), (60, 302.0)]:
    ...     meter.add(60 * minute, kwh)
    >>> [(half.minutes, half.kwh) for half in meter.close()]
    [(30, 0.5), (30, 1.5)]
    """

    kind: Literal["counter"] = "counter"
    max_gap: float = 3 * HOUR + 5 * MINUTE
    run: CounterRun | None = None
    detour: Detour | None = None
    unavailable_at: float = NEVER
    last_kw: float = 0.0
    reset_at: float = NEVER
    spacing: float = _DAY  # The readings lay this many seconds apart when energy last flowed.
    runs_backwards: bool = False  # The count is known to fall while energy flows back.

    def add(self, time: float, value: float) -> None:
        kwh = value * self.scale
        if time < self.time:
            self.oddities.late += 1
        elif not (0 <= kwh < inf or (self.signed and -inf < kwh < 0)):
            self.oddities.glitches += not isnan(kwh)
            self.time = self.unavailable_at = time
        elif self.run is None:
            self.time, self.run = time, CounterRun(time, kwh, time)
        elif time > (self.detour.run if self.detour else self.run).time:
            self.time = time
            if self.detour:
                self._follow_detour(self.run, self.detour, kwh)
            elif self._can_reach(self.run, kwh):
                self._extend(self.run, self.bins, kwh)
            else:
                self._open_detour(self.run, kwh)

    def copy(self) -> Self:
        twin = Meter.copy(self)
        twin.run, twin.detour = copy(self.run), deepcopy(self.detour)
        return twin

    def add_many(self, times: Floats, values: Floats) -> None:
        """Of the sound readings within one minute, take only the first and the last."""
        with np.errstate(invalid="ignore"):
            used = np.diff(values) * self.scale
        is_sound = (used >= 0) & (used <= self.max_kw * np.diff(times) / HOUR)
        is_plain = is_sound & (np.diff(times // MINUTE) == 0)
        needed = np.ones(len(times), bool)
        needed[1:-1] = ~(is_plain[:-1] & is_plain[1:])
        Meter.add_many(self, times[needed], values[needed])

    def close(self, until: float | None = None) -> list[Bin]:
        """A counter's silence says nothing, so `until` adds no hours."""
        if self.run and self.detour:
            self._adopt(self.run, self.detour)
        return self.bins.take()

    def take_settled(self) -> list[Bin]:
        return self.bins.take(self.run.time if self.run else NEVER)

    @property
    def is_unavailable(self) -> bool:
        return self.unavailable_at == self.time != NEVER

    def _can_reach(self, run: CounterRun, kwh: float) -> bool:
        if self.runs_backwards and self._can_fall(run, kwh):
            return True
        # Some devices repeat a stale count and then catch up.
        seconds = max(self.time - run.time, min(self.time - run.moved, HOUR))
        return 0 <= kwh - run.kwh <= self.max_kw * seconds / HOUR + _COARSEST_STEP_KWH

    def _can_fall(self, run: CounterRun, kwh: float) -> bool:
        """Tell whether a lower count could be a backward flow, rather than a dip or a reset."""
        fall, hours = run.kwh - kwh, (self.time - run.time) / HOUR
        ordinary_kw = _ORDINARY_KW * (3 if self.runs_backwards else 1)
        largest = max(ordinary_kw * hours, min(_FASTEST_FALL_KW * hours, _LARGEST_FALL * abs(run.kwh)))
        return kwh != 0 and 0 < fall <= largest + IDLE_KW

    def _extend(self, run: CounterRun, bins: EnergyBins, kwh: float) -> None:
        used, seconds = kwh - run.kwh, self.time - run.time
        kw = used * HOUR / seconds
        if not (is_idle := abs(kw) <= IDLE_KW):
            self.spacing = seconds
        was_off = is_idle and seconds <= LONGEST_OFF and self.unavailable_at < run.time
        if seconds <= self.max_gap or was_off:
            bins.book(run.time, self.time, kw, min(seconds, self.spacing))
        else:
            self.oddities.gaps += 1
        if used:
            run.moved, self.last_kw = self.time, kw
        run.time, run.kwh = self.time, kwh

    def _open_detour(self, run: CounterRun, kwh: float) -> None:
        self.detour = Detour(
            self.time, kwh, CounterRun(self.time, kwh, self.time), falls=int(self._can_fall(run, kwh))
        )

    def _follow_detour(self, run: CounterRun, detour: Detour, kwh: float) -> None:
        if self._is_back(run, detour, kwh):
            self.oddities.glitches += 1
            self.detour = None
            self._extend(run, self.bins, kwh)
        elif self.signed and detour.falls and self._can_fall(detour.run, kwh):
            self._extend(detour.run, detour.bins, kwh)
            detour.falls += 1
            if detour.falls >= _FALLS_TO_RUN_BACKWARDS:
                self._run_backwards(run, detour)
        elif self._can_reach(detour.run, kwh):
            self._extend(detour.run, detour.bins, kwh)
            if self.time - detour.first_time > _LONGEST_DETOUR or detour.first_kwh < run.kwh <= kwh:
                self._adopt(run, detour)
        else:
            if detour.run.kwh > detour.first_kwh:
                self._adopt(run, detour)
                run = detour.run
            elif self._can_fall(detour.run, kwh):
                self.oddities.negative += 1
            else:
                self.oddities.glitches += 1
            self._open_detour(run, kwh)

    def _run_backwards(self, run: CounterRun, detour: Detour) -> None:
        if detour.first_time - run.time <= self.max_gap:
            self.bins.spread(run.time, detour.first_time, detour.first_kwh - run.kwh)
        self.bins.merge(detour.bins)
        self.run, self.detour, self.runs_backwards = detour.run, None, True

    def _is_back(self, run: CounterRun, detour: Detour, kwh: float) -> bool:
        if not self._can_reach(run, kwh):
            return False
        if detour.first_kwh > run.kwh:
            return kwh < detour.run.kwh
        if not self._can_reach(detour.run, kwh):
            return True
        if detour.first_kwh == 0 < detour.run.kwh or self._is_daily_reset(detour):
            return False  # A false zero neither counts on nor comes at the same time each day.
        # After a true reset, a small count soon climbs past its old value, but step by step.
        climbed = detour.first_kwh < run.kwh / 2 <= detour.run.kwh or kwh > 2 * run.kwh
        return not climbed and self.time - detour.first_time <= _LONGEST_DETOUR

    def _is_daily_reset(self, detour: Detour) -> bool:
        since = detour.first_time - self.reset_at
        return _DAY / 2 < since < LONGEST_OFF and abs(remainder(since, _DAY)) <= HOUR + 5 * MINUTE

    def _adopt(self, run: CounterRun, detour: Detour) -> None:
        self.reset_at = detour.first_time
        self.oddities.resets += 1
        used = self._energy_across_reset(run, detour)
        if used is not None:
            self.bins.spread(run.time, detour.first_time, used)
        self.bins.merge(detour.bins)
        self.run, self.detour = detour.run, None

    def _energy_across_reset(self, run: CounterRun, detour: Detour) -> float | None:
        """Give what was used as the counter went back to zero, or None if it began again elsewhere."""
        seconds = detour.first_time - run.time
        likely = max(3 * self.last_kw, _ORDINARY_KW) * seconds / HOUR
        if seconds > self.max_gap or not 0 <= detour.first_kwh <= min(likely, run.kwh / 2):
            return None
        to_wrap = min(
            (top * self.scale - run.kwh for top in _WRAPS_AT if top * self.scale > run.kwh), default=inf
        )
        wrapped = to_wrap <= 3 * self.last_kw * seconds / HOUR
        return detour.first_kwh + (to_wrap if wrapped else 0)
