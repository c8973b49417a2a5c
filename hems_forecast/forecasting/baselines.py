"""These simple methods forecast from the same clock hour on earlier days."""

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import LEVELS, ON_KWH, SCORES, Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.past import Past

MEMORY_DAYS = 84  # A series counts as known while it has a day of readings this recent.
_MONTH = 30
_TYPICAL_HOME_KWH, _TYPICAL_APPLIANCE_KWH = 0.4, 0.04
_FALLBACK_SIGMA = 1.1
_FALLBACK_PRIOR_HOURS = 2


@dataclass(frozen=True)
class Profile:
    """A profile forecasts the mean and the quantiles of each clock hour over the last `days`."""

    name: str
    days: int

    def forecast(self, past: Past, hours: int) -> Forecast:
        same_hour = _same_hour(past, self.days)
        on = np.where(np.isnan(same_hour), np.nan, same_hour > ON_KWH)
        day = Forecast(
            nanstats.quantiles(same_hour, LEVELS), nanstats.mean(same_hour, -1), nanstats.mean(on, -1)
        )
        return _by_clock(day, past, hours)


class Yesterday:
    """This forecasts the latest reading at each clock hour, with the spread of its day-to-day changes."""

    name = "yesterday"

    def forecast(self, past: Past, hours: int) -> Forecast:
        same_hour = _same_hour(past, _MONTH)
        last = nanstats.latest(same_hour)
        spread = nanstats.fill(np.sqrt(nanstats.mean(np.diff(same_hour) ** 2, -1)), last)
        return _by_clock(Forecast.from_knots(last[..., None] + spread[..., None] * SCORES, last), past, hours)


class Fallback:
    """With under a day of history, this gives a wide lognormal between a typical load and the readings."""

    name = "fallback"

    def forecast(self, past: Past, hours: int) -> Forecast:
        loads = past.loads(MEMORY_DAYS * DAY)
        prior = np.where(past.is_appliance, _TYPICAL_APPLIANCE_KWH, _TYPICAL_HOME_KWH) * _FALLBACK_PRIOR_HOURS
        level = (np.nansum(loads, axis=1) + prior) / ((~np.isnan(loads)).sum(axis=1) + _FALLBACK_PRIOR_HOURS)
        mu = np.repeat(np.log(level)[:, None] - _FALLBACK_SIGMA**2 / 2, hours, axis=1)
        return Forecast.from_lognormal(mu, np.full_like(mu, _FALLBACK_SIGMA))


YESTERDAY = Yesterday()
WEEK_MEAN = Profile("week-mean", 7)
MONTH_PROFILE = Profile("month-profile", _MONTH)
FALLBACK = Fallback()


def _same_hour(past: Past, count: int) -> Floats:
    """Give (cases, 24, count). A clock hour with no reading in those days takes its last before them."""
    same_hour = past.days(count).transpose(0, 2, 1).copy()
    if len(gappy := np.flatnonzero(np.isnan(same_hour).all(axis=-1).any(axis=-1))):
        older = past[gappy].days(MEMORY_DAYS).transpose(0, 2, 1)
        level = nanstats.fill(nanstats.mean(older, (1, 2)), 0)
        stand_in = nanstats.fill(nanstats.latest(older), level[:, None])
        unseen = np.isnan(same_hour[gappy]).all(axis=-1)
        same_hour[gappy, :, -1] = np.where(unseen, stand_in, same_hour[gappy, :, -1])
    return same_hour


def _by_clock(day: Forecast, past: Past, hours: int) -> Forecast:
    """Repeat a forecast of the 24 clock hours over the hours ahead."""
    index = np.arange(len(past))[:, None], past.clock_slots(hours)
    return Forecast(day.knots[index], day.mean[index], day.p_on[index])
