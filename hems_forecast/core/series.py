"""One load's energy by the hour."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints, on_grid, values_at

HOUSEHOLD = "household"
BASE_LOAD = "base_load"
DEFAULT_HOME = "home"


@dataclass(frozen=True, eq=False)
class LoadSeries:
    """kWh on a gapless UTC grid from `start`. A missing hour is NaN, never zero.

    Infinite and negative values become missing here, so no model ever meets one.
    """

    name: str
    start: Hour
    kwh: Floats
    home: str = DEFAULT_HOME

    def __post_init__(self) -> None:
        kwh = np.array(self.kwh, dtype=np.float64)
        if kwh.ndim != 1:
            raise ValueError("kwh must hold one value per hour")
        kwh[np.isinf(kwh) | (kwh < 0)] = np.nan
        kwh.flags.writeable = False
        object.__setattr__(self, "kwh", kwh)

    @classmethod
    def from_hours(cls, name: str, hours: Ints, kwh: Floats, home: str = DEFAULT_HOME) -> LoadSeries:
        """Build a series from distinct hours in any order."""
        return cls(name, *on_grid(hours, kwh), home)

    @property
    def end(self) -> Hour:
        """The hour after the last one on the grid."""
        return self.start + len(self.kwh)

    @property
    def hours(self) -> Ints:
        return np.arange(self.start, self.end)

    @property
    def measured_hours(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.kwh)))

    @property
    def is_appliance(self) -> bool:
        return self.name not in (HOUSEHOLD, BASE_LOAD)

    def at(self, hours: Ints) -> Floats:
        """kWh in `hours` (any shape); NaN where there is no reading."""
        return values_at(self.kwh, self.start, hours)

    def between(self, start: Hour, end: Hour) -> LoadSeries:
        """Exactly the hours from `start` up to `end`, padded with missing ones."""
        return replace(self, start=start, kwh=self.at(np.arange(start, end)))

    def before(self, hour: Hour) -> LoadSeries:
        return replace(self, start=min(self.start, hour), kwh=self.kwh[: max(hour - self.start, 0)])

    def trimmed(self) -> LoadSeries:
        """Without missing hours at either end."""
        known = np.flatnonzero(~np.isnan(self.kwh))
        first, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        return replace(self, start=self.start + first, kwh=self.kwh[first:end])
