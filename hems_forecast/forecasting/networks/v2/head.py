"""This module turns a network's raw outputs into a distribution, with NumPy or with Keras."""

from itertools import pairwise
from typing import Any

import numpy as np

# These repeat figures from elsewhere on purpose: those may change, while stored networks cannot.
LEVELS = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
ANCHORS = 16

_PILLARS = [2, 5, 8]  # These knots are p10, p50 and p90.
_CHOICES = len(_PILLARS) * ANCHORS
OUTPUTS = _CHOICES + len(LEVELS) + 2
_MAX_EXPONENT = 25.0
_MAX_SHIFT = 6.0
_KNOT_SHARES = np.diff([0, *((low + high) / 2 for low, high in pairwise(LEVELS)), 1]).astype(np.float32)
# Multiplying by this matrix adds up each pillar's choices.
_BY_PILLAR = np.repeat(np.eye(len(_PILLARS), dtype=np.float32), ANCHORS, axis=0)


def _matrix(*rows: list[float]) -> np.ndarray:
    return np.array(rows, dtype=np.float32)


# Each other knot starts from the pillar below it, or from the nearest one in the tails.
_FROM_PILLARS = _matrix(
    [1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1],
)
# A knot between two pillars goes a share of the way to the upper one.
_GAP_OF_INNER = _matrix([-1, -1, 0, 0], [1, 1, -1, -1], [0, 0, 1, 1])
_FROM_INNER = np.eye(len(LEVELS), dtype=np.float32)[[3, 4, 6, 7]]
_USUAL_LOG_ODDS = _matrix([-1, 0.8, -1, 0.6])
# The tails add up steps outwards.
_FROM_STEPS = _matrix(
    [-0.2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [-0.2, -0.2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1.5],
)


def decode(raw: Any, anchors: Any, spread: Any, xp: Any = np) -> tuple[Any, Any, Any]:
    """Give the knots and the mean in scaled units, and the log-odds of being on.

    p10, p50 and p90 are each a weighted choice among the anchors plus a correction. So a timer's hour or
    a charger's full power can be copied exactly, whether or not training saw its like.
    """
    choices, shifts, inner, steps, lean, log_odds = xp.split(raw, _SPLITS, axis=-1)
    weights = xp.exp(xp.clip(choices, -_MAX_EXPONENT, _MAX_EXPONENT))
    chosen = xp.matmul(weights * xp.concatenate([anchors] * len(_PILLARS), axis=-1), _BY_PILLAR)
    grown = xp.exp(xp.clip(shifts, -_MAX_SHIFT, _MAX_SHIFT))
    pillars = chosen / xp.matmul(weights, _BY_PILLAR) + 0.25 * spread * (grown - 1 / grown)

    ways = xp.matmul(pillars, _GAP_OF_INNER) * (1 + xp.tanh(inner + _USUAL_LOG_ODDS / 2)) / 2
    tails = spread * xp.exp(xp.clip(steps, -_MAX_EXPONENT, 9))
    knots = xp.matmul(pillars, _FROM_PILLARS) + xp.matmul(ways, _FROM_INNER) + xp.matmul(tails, _FROM_STEPS)
    mean = xp.matmul(knots, _KNOT_SHARES[:, None]) + 0.2 * spread * lean
    return knots, mean[..., 0], 3 * log_odds[..., 0]


_SPLITS = np.cumsum([_CHOICES, len(_PILLARS), len(_FROM_INNER), len(_FROM_STEPS), 1]).tolist()
