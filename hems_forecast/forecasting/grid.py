"""This module forecasts what a home takes from the grid and feeds into it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.drawn import DrawnForecast


@dataclass(frozen=True, eq=False)
class GridForecast(DrawnForecast):
    """The grid is use less solar, so import is positive. A battery is left out.

    Use and solar that are equal on average still lead to both import and export:

    >>> either = Forecast.from_lognormal(mu=np.zeros(1), sigma=np.full(1, 0.5))
    >>> grid = GridForecast.of_hours(use=either, solar=either)
    >>> grid.mean.tolist(), grid.imported.mean.round(1).tolist(), grid.exported.mean.round(1).tolist()
    ([0.0], [0.3], [0.3])
    """

    @classmethod
    def of_hours(cls, use: Forecast, solar: Forecast) -> GridForecast:
        """Draw from two hourly forecasts, whose errors are taken to be independent."""
        return cls(use.draws(0) - solar.draws(1), use.mean - solar.mean)

    @classmethod
    def between(cls, use: DrawnForecast, solar: DrawnForecast) -> GridForecast:
        return cls(use.courses - solar.courses, use.mean - solar.mean, use.step_minutes)

    @property
    def exported(self) -> DrawnForecast:
        """Give what is fed in during each step, as a positive amount."""
        courses = np.maximum(-self.courses, 0)
        # The draws' mean is not quite the forecast's. Import and export share the gap by their chances.
        gap = self.mean - self.courses.mean(axis=1)
        mean = courses.mean(axis=1) - gap * (self.courses < 0).mean(axis=1)
        return DrawnForecast(courses, np.maximum(mean, np.maximum(-self.mean, 0)), self.step_minutes)

    @property
    def imported(self) -> DrawnForecast:
        return DrawnForecast(np.maximum(self.courses, 0), self.mean + self.exported.mean, self.step_minutes)


def free_name(wanted: str, taken: Collection[str]) -> str:
    """Name solar or the grid so that a load which the user has named likewise keeps its name."""
    return free_name(f"home_{wanted}", taken) if wanted in taken else wanted
