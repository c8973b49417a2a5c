"""This module forecasts an hour's yield from past hours of which as much was expected."""

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.forecast import LEVELS
from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.forecasting.solar.clear_sky import ClearSky

_LIKE_SHARE, _LIKE_HOURS, _LIKE_DAYS = 0.06, 1.3, 28.0
_FAINTEST = 0.005
# With few like hours, these stand in: a normal spread around what is expected.
_GENERAL_ERRORS = 0.25 * ndtri((np.arange(40) + 0.5) / 40)
_GENERAL_WEIGHT = 0.3


def from_like_hours(
    sky: ClearSky, share: Floats, expected: Floats, targets: Ints, most_kwh: float
) -> tuple[Floats, Floats]:
    """Give the kWh at `LEVELS` and the mean for the hours `targets`.

    Each past hour lends its error. It counts for more the nearer it is in expected share, in time of
    day and in date, which is how shade, an inverter's limit and a forecast's bias are learnt.
    """
    past = np.flatnonzero(~np.isnan(share - expected) & (sky.height > _FAINTEST))
    aim, full = expected[targets, None], sky.full[targets, None]
    gap = aim - expected[past]
    hours_apart = np.abs((targets[:, None] - past + DAY // 2) % DAY - DAY // 2)
    days_old = (past.max(initial=0) - past) / DAY
    likeness = np.exp(-0.5 * (gap / _LIKE_SHARE) ** 2 - hours_apart / _LIKE_HOURS - days_old / _LIKE_DAYS)
    general = np.minimum(aim + _GENERAL_ERRORS * full, np.maximum(1.05 * full, 1.1 * aim))
    kwh = (np.hstack([share[past] + gap, general]) * sky.scale[targets, None]).clip(0, most_kwh)
    weights = np.hstack([likeness, np.full(general.shape, _GENERAL_WEIGHT / general.shape[1])])

    order = np.argsort(kwh, axis=1)
    kwh, weights = np.take_along_axis(kwh, order, 1), np.take_along_axis(weights, order, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    levels = np.cumsum(weights, axis=1) - weights / 2
    knots = [np.interp(LEVELS, own_levels, own_kwh) for own_levels, own_kwh in zip(levels, kwh, strict=True)]
    return np.array(knots), (kwh * weights).sum(axis=1)
