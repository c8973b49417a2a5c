"""This module holds the forecasts that are given by their draws: quarter-hours and the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hems_forecast.core.forecast import LEVELS, ON_KWH, Forecast, Total
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.forecasting.scores import BAND_LEVELS


@dataclass(frozen=True)
class Peak:
    """The highest step is most likely the one numbered `step`. Its power, wherever it falls, is `kw`."""

    step: int
    kw: Total


@dataclass(frozen=True, eq=False)
class DrawnForecast:
    """Each column of `courses` is one way that the steps ahead may go, in kWh, which may be negative.

    >>> use = Forecast.from_lognormal(mu=np.zeros(2), sigma=np.full(2, 0.5))
    >>> DrawnForecast.of(use).quantile(0.5).round(2).tolist()
    [1.0, 1.0]
    """

    courses: Floats  # (steps, draws)
    mean: Floats
    step_minutes: int = 60

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        """Draw from one hourly forecast. Solar's errors are taken to be independent of the loads'."""
        return cls(forecast.draws(stream=int(forecast.shared_errors is not None)), forecast.mean)

    def __getitem__(self, steps: slice | Ints) -> Self:
        return replace(self, courses=self.courses[steps], mean=self.mean[steps])

    def quantile(self, level: float) -> Floats:
        return np.quantile(self.courses, level, axis=1)

    def total(self) -> Total:
        return Total(float(self.mean.sum()), *np.quantile(self.courses.sum(axis=0), BAND_LEVELS).tolist())

    def in_steps(self, step_minutes: int) -> Self:
        """Add the steps up into longer ones."""
        count = step_minutes // self.step_minutes
        courses = self.courses.reshape(-1, count, self.courses.shape[1]).sum(axis=1)
        return type(self)(courses, self.mean.reshape(-1, count).sum(axis=1), step_minutes)

    def unsigned(self) -> Forecast:
        """Give each step's distribution, for a series that is never negative."""
        is_on = self.courses > ON_KWH * self.step_minutes / 60
        return Forecast.from_knots(np.quantile(self.courses, LEVELS, axis=1).T, self.mean, is_on.mean(axis=1))

    def peak(self) -> Peak:
        """Forecast the highest step. It is higher than any one step's mean, since any may be the one."""
        kw = self.courses.max(axis=0).clip(0) * 60 / self.step_minutes
        step = int(np.bincount(self.courses.argmax(axis=0)).argmax())
        return Peak(step, Total(float(kw.mean()), *np.quantile(kw, BAND_LEVELS).tolist()))
