"""This module turns a network's raw outputs into a distribution."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.networks.v1.constants import LEVELS
from hems_forecast.forecasting.networks.v1.load_features import ANCHORS
from hems_forecast.forecasting.networks.v1.window import unsquash

_GAPS = len(LEVELS) - 1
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


def decode(raw: Floats, ahead: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the knots and the mean in scaled units, and the log-odds of being on.

    The median is a weighted choice among the anchors plus a correction, so a load that repeats
    itself exactly can be copied exactly, whether or not training saw its like.
    """
    choice, gaps = raw[..., :ANCHORS], raw[..., ANCHORS : ANCHORS + _GAPS]
    shift, lean, log_odds = raw[..., -3], raw[..., -2], raw[..., -1]
    weights = np.exp(np.clip(choice, -_MAX_CHOICE, _MAX_CHOICE))
    median = _dot(weights * ahead[..., :ANCHORS], _ONES) / _dot(weights, _ONES) + 0.3 * shift
    softplus = np.maximum(gaps, 0) + np.log(1 + np.exp(-np.abs(gaps)))
    squashed = median[..., None] + np.matmul(softplus, _GAPS_TO_KNOTS)
    knots = unsquash(np.clip(squashed, -_MAX_SQUASHED, _MAX_SQUASHED))
    mean = _dot(knots, _KNOT_SHARES) + 0.1 * np.tanh(lean) * (knots[..., _P90] - knots[..., _P10])
    return knots, mean, 2 * log_odds


def _dot(values: Floats, weights: Floats) -> Floats:
    """Add up the last axis with weights. On so short an axis, this is far quicker than `sum`."""
    return np.matmul(values, weights[:, None])[..., 0]
