"""This module holds the type for hourly weather, whether observed or forecast."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints, on_grid, values_at

Quantity = Literal["temp_c", "humidity_pct", "wind_ms", "cloud_pct", "ghi_wm2"]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
PLAUSIBLE: dict[Quantity, tuple[float, float]] = {
    "temp_c": (-90, 60),
    "humidity_pct": (0, 100),
    "wind_ms": (0, 120),
    "cloud_pct": (0, 100),
    "ghi_wm2": (0, 1500),  # This is the hour's mean sunlight on level ground.
}


@dataclass(frozen=True, eq=False)
class Weather:
    """Each quantity lies on a gapless UTC grid from `start`, and is NaN where it is not known."""

    start: Hour = 0
    values: dict[Quantity, Floats] = field(default_factory=dict)

    @classmethod
    def from_hours(cls, hours: Ints, values: dict[Quantity, Floats]) -> Weather:
        """Build from distinct hours in any order. Values that no weather reaches become unknown."""
        start, grids = 0, {}
        for quantity, column in values.items():
            start, grid = on_grid(hours, column)
            low, high = PLAUSIBLE[quantity]
            grids[quantity] = np.where((grid >= low) & (grid <= high), grid, np.nan)
        return cls(start, grids)

    @property
    def hours(self) -> Ints:
        return np.arange(self.start, self.start + max(map(len, self.values.values()), default=0))

    def at(self, hours: Ints, quantity: Quantity = "temp_c") -> Floats:
        return values_at(self.values.get(quantity, np.empty(0)), self.start, hours)
