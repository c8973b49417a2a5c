"""This module turns a network's raw outputs into a distribution, with NumPy or with Keras."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.networks.v1.constants import LEVELS
from hems_forecast.forecasting.networks.v1.load_features import ANCHORS
from hems_forecast.forecasting.networks.v1.window import unsquash

_GAPS = len(LEVELS) - 1
OUTPUTS = ANCHORS + _GAPS + 3
_MAX_SQUASHED = 5.0
_MAX_CHOICE = 80.0  # The exponential of a larger number would overflow.
_ONES = np.ones(ANCHORS, dtype=np.float32)

_MEDIAN, _P10, _P90 = (LEVELS.tolist().index(level) for level in (0.5, 0.1, 0.9))
# This matrix adds up the gaps between neighbouring knots, outwards from the median.
_OUTWARDS = np.array(
    [
        [(_MEDIAN <= gap < knot) - (knot <= gap < _MEDIAN) for knot in range(len(LEVELS))]
        for gap in range(_GAPS)
    ]
)
_GAPS_TO_KNOTS = (0.5 * np.diff(ndtri(LEVELS))[:, None] * _OUTWARDS).astype(np.float32)
_KNOT_SHARES = np.diff([0, *((low + high) / 2 for low, high in pairwise(LEVELS)), 1]).astype(np.float32)


def decode(raw: Any, ahead: Any, xp: Any = np) -> tuple[Any, Any, Any]:
    """Give the knots and the mean in scaled units, and the log-odds of being on.

    The median is a weighted choice among the anchors plus a correction, so a load that repeats
    itself exactly can be copied exactly, whether or not training saw its like.
    """
    choice, gaps = raw[..., :ANCHORS], raw[..., ANCHORS : ANCHORS + _GAPS]
    shift, lean, log_odds = raw[..., -3], raw[..., -2], raw[..., -1]
    weights = xp.exp(xp.clip(choice, -_MAX_CHOICE, _MAX_CHOICE))
    median = _dot(weights * ahead[..., :ANCHORS], _ONES, xp) / _dot(weights, _ONES, xp) + 0.3 * shift
    softplus = xp.maximum(gaps, 0) + xp.log(1 + xp.exp(-xp.abs(gaps)))
    squashed = median[..., None] + xp.matmul(softplus, _GAPS_TO_KNOTS)
    knots = unsquash(xp.clip(squashed, -_MAX_SQUASHED, _MAX_SQUASHED), xp)
    mean = _dot(knots, _KNOT_SHARES, xp) + 0.1 * xp.tanh(lean) * (knots[..., _P90] - knots[..., _P10])
    return knots, mean, 2 * log_odds


def _dot(values: Any, weights: Floats, xp: Any) -> Any:
    """Add up the last axis with weights. On so short an axis, this is far quicker than `sum`."""
    return xp.matmul(values, weights[:, None])[..., 0]
