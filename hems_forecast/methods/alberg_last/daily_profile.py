"""Alberg and Last's naive daily profile spreads yesterday's total like the mean day."""

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.clock_days import mean_profile, shares
from hems_forecast.methods.error_range import ERROR_DAYS, with_range


class DailyProfile:
    name = "naive-daily-profile"

    def forecast(self, past: Past, hours: int) -> Forecast:
        days = past.days(MEMORY_DAYS).astype(np.float64)
        errors = np.stack([_error(days, -age) for age in range(1, ERROR_DAYS + 1)], axis=1)
        slots = past.clock_slots(hours)
        return with_range(
            np.take_along_axis(_next_day(days), slots, axis=-1),
            np.take_along_axis(errors, slots[:, None], axis=-1),
        )


def _next_day(days: Floats) -> Floats:
    """Equations 5 and 7. The profile stands in for yesterday's missing hours."""
    profile = mean_profile(days)
    return nanstats.fill(days[:, -1], profile).sum(axis=-1, keepdims=True) * shares(profile)


def _error(days: Floats, day: int) -> Floats:
    had_yesterday = ~np.isnan(days[:, day - 1]).all(axis=-1, keepdims=True)
    return np.where(had_yesterday, days[:, day] - _next_day(days[:, :day]), np.nan)
