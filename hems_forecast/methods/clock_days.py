"""Helpers for methods that think in days of 24 clock hours, counted from the origin."""

import numpy as np

from hems_forecast.core.hours import Floats, Ints
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.past import Past


def clock_steps(past: Past, hours: int) -> Ints:
    """How far the local clock has moved from the origin at each hour to forecast, (cases, hours)."""
    offset = past.site.calendar.utc_offset(past.targets(hours))
    return np.maximum(np.arange(hours) + offset - offset[:, :1], 0)


def mean_profile(days: Floats) -> Floats:
    """The mean of each clock hour in (..., days, 24); one never seen takes the overall mean."""
    overall = nanstats.fill(nanstats.mean(days, (-2, -1)), 0)
    return nanstats.fill(nanstats.mean(days, -2), overall[..., None])


def filled(days: Floats) -> Floats:
    """Each missing hour replaced by the mean of its clock hour."""
    return nanstats.fill(days, mean_profile(days)[..., None, :])


def shares(profile: Floats) -> Floats:
    """Each hour's part of the day; equal parts if nothing was used."""
    total = profile.sum(axis=-1, keepdims=True)
    return np.divide(profile, total, out=np.full_like(profile, 1 / profile.shape[-1]), where=total > 0)
