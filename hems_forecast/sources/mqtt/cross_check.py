"""This module finds a stale reading by comparing it with the other fields of the same device.

Some plugs repeat their last power after the load has stopped, and some counters hang while the power
goes on. A steady value alone is no fault: a pump may take exactly 300 W for days.
"""

from dataclasses import dataclass
from math import isfinite, nan
from typing import Literal

from hems_forecast.metering.meters.meter import HOUR, IDLE_KW, MINUTE

Contradiction = Literal[
    "power_without_current", "power_without_energy", "energy_without_power", "stuck_counter"
]

_SURELY_DRAWS_CURRENT_KW = 0.05
_CURRENT_LAG = 2 * MINUTE  # Zigbee devices report each field by itself.
_COUNTER_LAG = 2 * HOUR
_CLEAR_KWH = 0.25
_CLEAR_KW = 0.025
_CLEAR_RISES = 6  # One or two rises may be a counter's late report of a run that has ended.
_OVERDUE_KWH = 0.1


@dataclass
class CrossCheck:
    """A cross-check follows one value for as long as it stands still, and what the other fields do.

    >>> check = CrossCheck()
    >>> check.note(amps=5.0, counterpart=20.0)
    >>> check.power(0, 1.15)
    1.15
    >>> check.note(amps=0.0, counterpart=20.0)
    >>> check.power(600, 1.15), check.power(1200, 1.15), check.found
    (1.15, 0.0, 'power_without_current')
    """

    found: Contradiction | None = None
    amps: float | None = None
    counterpart: float | None = None  # This is the kWh beside a power, or the kW beside a counter.
    has_shown_current: bool = False  # Some devices that measure no current always send zero.
    has_lied: bool = False  # The device is known to repeat its power while no current flows.
    value: float | None = None
    since: float = 0.0  # The comparison of the standing value began then.
    time: float = 0.0
    last_amps: float | None = None
    last_counterpart: float | None = None
    other_kwh: float = 0.0  # The counterpart has shown this much energy since then.
    changes: int = 0  # The counterpart has changed this often since then.

    def note(self, amps: float | None, counterpart: float | None) -> None:
        """Take the other fields of a message. One that the message lacks is None."""
        if amps is not None:
            self.amps = abs(amps) if isfinite(amps) else None
            self.has_shown_current |= bool(self.amps)
        if counterpart is not None:
            self.counterpart = counterpart if isfinite(counterpart) else None

    def power(self, time: float, kw: float) -> float:
        """Give the power to believe: zero if no current flows, and NaN if the counter disagrees."""
        before, stopped = self.last_counterpart, self.amps == 0 and self.last_amps != 0
        if not self._stands_still(time, kw):
            return kw
        if stopped:
            self._start(time)
        elif before is not None and self.counterpart is not None:
            self.other_kwh += abs(self.counterpart - before)
        if self.amps == 0 and kw >= _SURELY_DRAWS_CURRENT_KW and self._is_off(time, kw):
            self.found, self.has_lied = "power_without_current", True
            return 0.0
        if self.found == "power_without_current":
            self.found = None
            self._start(time)
        self._compare_with_counter(time, kw)
        return nan if self.found else kw

    def counter(self, time: float, kwh: float) -> bool:
        """Tell whether to believe a count. One that stands still while power flows is not believed."""
        before, hours = self.last_counterpart, (time - self.time) / HOUR
        if not self._stands_still(time, kwh):
            return True
        if before is not None and self.counterpart is not None and self.amps != 0:
            self.other_kwh += max(min(before, self.counterpart), 0) * min(hours, 1)
        # A power that never changes, with no current to support it, may itself be the stale one.
        is_overdue = self.other_kwh >= _OVERDUE_KWH and (self.changes >= _CLEAR_RISES or bool(self.amps))
        if is_overdue and self.other_kwh >= _CLEAR_KWH and time - self.since >= _COUNTER_LAG:
            self.found = "stuck_counter"
        return not (is_overdue or self.found)

    def _stands_still(self, time: float, value: float) -> bool:
        if not (stands := value == self.value and time >= self.time):
            self.value, self.found = value if isfinite(value) else None, None
            self._start(time)
        else:
            self.changes += self.counterpart != self.last_counterpart
        self.time, self.last_counterpart, self.last_amps = time, self.counterpart, self.amps
        return stands

    def _start(self, time: float) -> None:
        self.since, self.other_kwh, self.changes = time, 0.0, 0

    def _is_off(self, time: float, kw: float) -> bool:
        seconds = time - self.since
        if self.changes >= _CLEAR_RISES and self.other_kwh >= kw * seconds / HOUR / 2:
            self.has_lied = False  # The counter supports the power, so it is the current that is wrong.
            return False
        if self.has_lied:
            return True
        if self.has_shown_current:
            return seconds >= _CURRENT_LAG and self.other_kwh < kw * seconds / HOUR / 2
        return seconds >= _COUNTER_LAG and bool(self.counterpart) and self.other_kwh == 0

    def _compare_with_counter(self, time: float, kw: float) -> None:
        hours = (time - self.since) / HOUR
        if kw > IDLE_KW and self.other_kwh and self.amps != 0:  # The counter supports the power so far.
            self.found = None
            self._start(time)
            return
        if hours * HOUR < _COUNTER_LAG or max(kw * hours, self.other_kwh) < _CLEAR_KWH:
            return
        # A counter that has never left zero is one that the device does not have.
        if kw > IDLE_KW and self.counterpart and self.other_kwh == 0:
            self.found = "power_without_energy"
        elif abs(kw) <= IDLE_KW and self.changes >= _CLEAR_RISES and self.other_kwh >= _CLEAR_KW * hours:
            self.found = "energy_without_power"
        else:
            self.found = None
        self._start(time)
