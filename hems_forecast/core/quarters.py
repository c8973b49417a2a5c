"""This module records how the energy of each hour was divided among its quarter-hours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints

QUARTERS = 4
STEP_MINUTES = (15, 30, 60)


@dataclass(frozen=True, eq=False)
class Quarters:
    """Each hour from `start` has four `shares` that add up to one, and the step it was metered at.

    A half-hourly reading is split evenly between its two quarters, and an hourly one among all four.
    """

    start: Hour
    shares: Floats  # (hours, 4)
    step_minutes: Ints  # (hours,)

    @classmethod
    def of(cls, start: Hour, kwh: Floats, step_minutes: Ints | int = 15) -> Quarters:
        """Build from the kWh of each quarter, (hours, 4). An hour that lacks one counts as hourly."""
        total = kwh.sum(axis=1, keepdims=True)
        shares = np.where(total > 0, kwh / np.where(total > 0, total, 1), 1 / QUARTERS)
        return cls(start, shares, np.where(np.isnan(total[:, 0]), 60, step_minutes).astype(np.int8))

    @property
    def hours(self) -> Ints:
        return np.arange(self.start, self.start + len(self.shares))

    def at(self, hours: Ints) -> tuple[Floats, Ints]:
        """Give the shares and the step of `hours`. An hour outside this record is an hourly one."""
        index = np.asarray(hours) - self.start
        inside = (index >= 0) & (index < len(self.shares))
        shares, steps = np.full((*index.shape, QUARTERS), 1 / QUARTERS), np.full(index.shape, 60)
        shares[inside], steps[inside] = self.shares[index[inside]], self.step_minutes[index[inside]]
        return shares, steps

    def before(self, hour: Hour) -> Quarters:
        kept = max(hour - self.start, 0)
        return Quarters(self.start, self.shares[:kept], self.step_minutes[:kept])


NO_QUARTERS = Quarters(0, np.empty((0, QUARTERS)), np.empty(0, np.int8))
