"""Move each quantile so that it holds as often as it says, judging by recent outcomes."""

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.forecast import LEVELS, SCORES, Forecast
from hems_forecast.core.hours import Floats

_PRIOR_DAYS = 20.0  # of perfect calibration, so that one odd day moves little
_TIE_KWH = 0.0005  # meters count in whole Wh


def tally(forecast: Forecast, actual: Floats) -> Floats:
    """Per case, the hours clearly below each knot, then the hours not clearly above it."""
    miss = actual[..., None] - forecast.knots
    return np.concatenate([(miss < -_TIE_KWH).sum(axis=1), (miss <= _TIE_KWH).sum(axis=1)], axis=1)


def calibrated(forecast: Forecast, tallies: Floats, days: Floats) -> Forecast:
    """`tallies` are in days' worth of hours, out of `days`."""
    below, not_above = np.split(
        (tallies + _PRIOR_DAYS * np.tile(LEVELS, 2)) / (days + _PRIOR_DAYS), 2, axis=1
    )
    # An appliance that is off ties with many of its quantiles; a tie counts as whichever side fits.
    held = np.clip(LEVELS, below, not_above)
    scores = 2 * SCORES - ndtri(held)
    return Forecast(np.sort(forecast.at_scores(scores[:, None, :]), axis=-1), forecast.mean, forecast.p_on)
