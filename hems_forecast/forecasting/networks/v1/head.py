"""From a network's raw outputs to a distribution. Written once for NumPy and for Keras."""

from itertools import pairwise
from typing import Any

import numpy as np

from hems_forecast.core.forecast import LEVELS, SCORES
from hems_forecast.forecasting.networks.v1.load_features import ANCHORS
from hems_forecast.forecasting.networks.v1.window import unsquash

_GAPS = len(LEVELS) - 1
OUTPUTS = ANCHORS + _GAPS + 3
_MAX_SQUASHED = 5.0

_MEDIAN, _P10, _P90 = (LEVELS.tolist().index(level) for level in (0.5, 0.1, 0.9))
# Adds up the gaps between neighbouring knots, outwards from the median.
_OUTWARDS = np.array(
    [
        [(_MEDIAN <= gap < knot) - (knot <= gap < _MEDIAN) for knot in range(len(LEVELS))]
        for gap in range(_GAPS)
    ]
)
_GAPS_TO_KNOTS = (0.5 * np.diff(SCORES)[:, None] * _OUTWARDS).astype(np.float32)
_KNOT_SHARES = np.diff([0, *((low + high) / 2 for low, high in pairwise(LEVELS)), 1]).astype(np.float32)


def decode(raw: Any, ahead: Any, xp: Any = np) -> tuple[Any, Any, Any]:
    """The knots and the mean, in scaled units, and the log-odds of being on.

    The median is a weighted choice among the anchors plus a correction, so a load that repeats
    itself exactly can be copied exactly, whether or not training saw its like.
    """
    choice, gaps = raw[..., :ANCHORS], raw[..., ANCHORS : ANCHORS + _GAPS]
    shift, lean, log_odds = raw[..., -3], raw[..., -2], raw[..., -1]
    weights = xp.exp(choice - xp.max(choice, axis=-1, keepdims=True))
    median = xp.sum(weights * ahead[..., :ANCHORS], axis=-1) / xp.sum(weights, axis=-1) + 0.3 * shift
    softplus = xp.maximum(gaps, 0) + xp.log1p(xp.exp(-xp.abs(gaps)))
    squashed = median[..., None] + xp.matmul(softplus, _GAPS_TO_KNOTS)
    knots = unsquash(xp.clip(squashed, -_MAX_SQUASHED, _MAX_SQUASHED), xp)
    mean = xp.sum(knots * _KNOT_SHARES, axis=-1) + 0.1 * xp.tanh(lean) * (knots[..., _P90] - knots[..., _P10])
    return knots, mean, 2 * log_odds
