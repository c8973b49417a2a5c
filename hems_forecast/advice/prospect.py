"""This module holds the forecasts that all advice is drawn from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.grid import GridForecast

# With use and solar drawn independently, ranges held 77 % of validation homes' days, and 72 % a day later.
_WIDER_WITH_SOLAR, _WIDER_AN_HOUR = 1.04, 0.005


@dataclass(frozen=True, eq=False)
class Prospect:
    """This is what a home will use, and what its panels will make, in each hour from `start`."""

    start: Hour
    use: DrawnForecast
    solar: DrawnForecast | None = None

    @classmethod
    def of(cls, start: Hour, use: Forecast, solar: Forecast | None = None) -> Prospect:
        return cls(start, DrawnForecast.of(use), DrawnForecast.of(solar) if solar else None)

    @classmethod
    def unmetered(cls, start: Hour) -> Prospect:
        """Stand in for a home whose use is not known, and so has no solar to spare."""
        return cls(start, DrawnForecast(np.zeros((MAX_HOURS, 1)), np.zeros(MAX_HOURS)))

    @property
    def hours(self) -> int:
        return len(self.use.mean)

    @cached_property
    def grid(self) -> GridForecast:
        if self.solar is None:
            return GridForecast(self.use.courses, self.use.mean)
        return GridForecast.between(self.use, self.solar)

    def leads(self, hours: range) -> Ints:
        """Number `hours` from the start. For an hour past the forecast, the day before stands in."""
        leads = np.array(hours) - self.start
        return np.where(leads < self.hours, leads, leads - DAY)

    def quantiles(self, drawn: Floats, levels: Sequence[float], leads: Ints) -> list[float]:
        """Give the quantiles of a figure that was worked out from each draw of the hours `leads`."""
        median = np.median(drawn)
        wider = _WIDER_WITH_SOLAR + _WIDER_AN_HOUR * leads.mean() if self.solar and len(leads) else 1
        return list((median + wider * (np.quantile(drawn, levels) - median)).tolist())

    def spare_solar(self, without_kwh: Floats | None = None) -> Floats:
        """Draw the solar that the home leaves over, (hours, draws), if it does without some expected use."""
        if self.solar is None:
            return np.zeros((self.hours, 1))
        kept = 1 if without_kwh is None else np.clip(1 - without_kwh / np.maximum(self.use.mean, 1e-9), 0, 1)
        return np.maximum(self.solar.courses - np.reshape(kept, (-1, 1)) * self.use.courses, 0)
