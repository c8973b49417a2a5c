"""A range for a point forecast, from the errors that the same method made on earlier days."""

import numpy as np

from hems_forecast.core.forecast import LEVELS, SCORES, Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats

ERROR_DAYS = 28

_ENOUGH_ERRORS = 40
_UNTESTED_SIGMA = 0.8


def with_range(point: Floats, errors: Floats) -> Forecast:
    """`point` is (cases, hours); `errors` is outcome minus forecast, (cases, days, hours), NaN if unknown.

    An hour takes the quantiles of its own errors and its two neighbours', or of every hour's if those
    are few. The point stays both the mean and the median, so that scores judge the published method.
    """
    point = np.maximum(point, 0)
    padded = np.pad(errors, [(0, 0), (0, 1), (1, 1)], constant_values=np.nan)
    nearby = np.concatenate([padded[..., :-2], padded[..., 1:-1], padded[..., 2:]], axis=1).transpose(0, 2, 1)
    enough = (~np.isnan(nearby)).sum(axis=-1, keepdims=True) >= _ENOUGH_ERRORS
    overall = nanstats.quantiles(padded.reshape(len(point), 1, -1), LEVELS)
    offsets = np.where(enough, nanstats.quantiles(nearby, LEVELS), overall)
    offsets = nanstats.fill(offsets, point[..., None] * np.expm1(_UNTESTED_SIGMA * SCORES))
    return Forecast.from_knots(point[..., None] + np.where(offsets * SCORES > 0, offsets, 0), point)
