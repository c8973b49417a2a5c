"""This module integrates readings of power over time.

A reading holds until the next one. How long a silence may last before it is an outage depends on
how the device reports: on a steady beat, or only when its power changes.
"""

from dataclasses import dataclass
from math import isnan
from typing import Literal

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.metering.meters.energy_bins import Bin
from hems_forecast.metering.meters.meter import HOUR, IDLE_KW, LONGEST_OFF, MINUTE, Meter

_ALWAYS_HELD = 30.0
_LONGEST_HOLD = 12 * HOUR
_STEADY_BEATS = 8  # This many like intervals in a row show that a device reports by the clock.
_CLOCKWORK_BEATS = 200  # After this many, a few missed beats are an outage.
_READINGS_TO_LEARN = 300  # Earlier readings leave no trace in the pace or the beat.


@dataclass(slots=True, kw_only=True)
class PowerMeter(Meter):
    """A power meter holds each reading until the next, and learns how long a silence may last.

    `max_gap` fixes that time in seconds instead, for a source whose habits are known.

    >>> meter = PowerMeter(scale=0.001)
    >>> for minute, watts in [(0, 2000), (10, 2000), (15, 400)]:
    ...     meter.add(60 * minute, watts)
    >>> [round(quarter.kwh, 3) for quarter in meter.close(until=1800)]
    [0.5, 0.1]
    """

    kind: Literal["power"] = "power"
    max_gap: float | None = None
    kw: float | None = None  # This power has been in force since `time`.
    repeated: bool = False  # The latest reading equalled the one before.
    pace: float = 0.0  # Readings usually come this many seconds apart.
    interval: float = 0.0
    beats: int = 0

    def add(self, time: float, value: float) -> None:
        if time < self.time:
            self.oddities.late += 1
            return
        kw: float | None = value * self.scale
        if not 0 <= value * self.scale <= self.max_kw:
            kw = self._doubtful(value * self.scale)
        if time > self.time:
            if self.kw is not None and self._hold(self.kw, time) and kw is not None:
                self._learn(time - self.time)
            self.repeated = kw == self.kw
        self.time, self.kw = time, kw

    def add_many(self, times: Floats, values: Floats) -> None:
        """Book long runs of sound, close readings at once. The last few of a run teach the pace."""
        kw, gaps = values * self.scale, np.diff(times, append=np.inf)
        is_sound = (np.abs(kw) <= self.max_kw) & ((kw >= 0) | (self.signed & (kw < -IDLE_KW)))
        is_plain = is_sound & (gaps <= _ALWAYS_HELD) & (self.max_gap is None)
        runs = np.flatnonzero(np.diff(is_plain, prepend=False)).reshape(-1, 2) - [0, _READINGS_TO_LEARN]
        done = 0
        for first, last in runs[runs[:, 1] > runs[:, 0]].tolist():
            Meter.add_many(self, times[done : first + 1], values[done : first + 1])
            self.bins.book_many(times[first : last + 1], kw[first:last])
            self.time, self.kw, done = float(times[last]), float(kw[last]), last + 1
        Meter.add_many(self, times[done:], values[done:])

    def close(self, until: float | None = None) -> list[Bin]:
        """Without `until`, the last reading lasts as long as the one before it did."""
        if self.kw is not None:
            self._hold(self.kw, self.time + min(self.interval, self.pace) if until is None else until)
            self.kw = None
        return self.bins.take()

    def take_settled(self) -> list[Bin]:
        return self.bins.take(self.time)

    @property
    def is_unavailable(self) -> bool:
        return self.kw is None

    @property
    def is_off(self) -> bool:
        """Tell whether the device is on standby, and would not repeat itself to say so."""
        by_the_clock = self.repeated and self.beats >= _STEADY_BEATS
        return self.kw is not None and abs(self.kw) <= IDLE_KW and not by_the_clock

    @property
    def patience(self) -> float:
        """The latest reading holds over a silence of up to this many seconds."""
        if self.max_gap is not None:
            return self.max_gap
        if self.is_off:
            return LONGEST_OFF
        if self.beats >= _STEADY_BEATS:
            grace = _ALWAYS_HELD if self.beats >= _CLOCKWORK_BEATS else 10 * MINUTE
            return self.pace + min(max(3 * self.pace, grace), 45 * MINUTE)
        return min(max(100 * self.pace, HOUR), _LONGEST_HOLD) if self.pace else _LONGEST_HOLD

    def _hold(self, kw: float, until: float) -> bool:
        """Book the power in force, and give False if the silence was an outage."""
        silence = until - self.time
        # A long silence hides nothing if the device reports more often whenever it has news.
        spacing = min(silence, self.interval, self.pace) or silence
        if (silence <= _ALWAYS_HELD and self.max_gap is None) or silence <= self.patience:
            self.bins.book(self.time, until, kw, spacing)
            return True
        self.oddities.gaps += 1
        usual = LONGEST_OFF if self.is_off else min(self.interval, self.pace)
        self.bins.book(self.time, self.time + min(usual, self.patience), kw, spacing)
        # A device that has slowed down for good must not be in an outage for ever.
        self.beats, self.interval = (0 if self.interval > self.patience else self.beats), silence
        return False

    def _learn(self, interval: float) -> None:
        self.beats = self.beats + 1 if 0.6 * interval <= self.interval <= 1.6 * interval else 0
        self.interval = interval
        if self.beats == _STEADY_BEATS or not self.pace:
            self.pace = interval
        else:
            self.pace += 0.05 * (interval - self.pace)

    def _doubtful(self, kw: float) -> float | None:
        if -IDLE_KW <= kw < 0:  # A current clamp is seldom exactly at zero.
            return 0.0
        if -self.max_kw <= kw < 0:
            if self.signed:
                return kw
            self.oddities.negative += 1
        elif not isnan(kw):
            self.oddities.glitches += 1
        return None
