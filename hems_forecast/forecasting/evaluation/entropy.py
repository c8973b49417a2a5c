"""Weighted permutation entropy (wPE) says how disorderly a series' ups and downs are, from 0 to 1.

The pyentrp library gives the same figures, but loops in Python and takes thirty times as long.
"""

from math import factorial

import numpy as np
from scipy.special import entr

from hems_forecast.core.hours import Floats

ORDER = 7
_MIN_HOURS = 48
_SHUFFLES = 3


def weighted_permutation_entropy(kwh: Floats) -> float | None:
    """Give wPE as Zharova and Scherz use it: order 7, delay 1, normalised. None if short or constant."""
    known = kwh[~np.isnan(kwh)].astype(np.float64)
    if len(known) < _MIN_HOURS or np.ptp(known) < 1e-9:
        return None
    windows = np.stack([known[place : len(known) - ORDER + 1 + place] for place in range(ORDER)])
    # The Lehmer code numbers each window's ordering. Of two equal values, the later counts as lower.
    pattern = sum(
        factorial(ORDER - 1 - place) * (windows[place + 1 :] <= windows[place]).sum(axis=0)
        for place in range(ORDER - 1)
    )
    weights = np.bincount(pattern, windows.var(axis=0))
    return float(entr(weights / weights.sum()).sum() / np.log(factorial(ORDER)))


def corrected_entropy(kwh: Floats) -> float | None:
    """Divide wPE by that of the same values shuffled, so that 1 means "no more orderly than chance".

    Plain wPE falls when a series is short or full of ties. Shuffling keeps both, so they cancel.
    """
    own = weighted_permutation_entropy(kwh)
    if own is None:
        return None
    shuffler = np.random.default_rng(0)
    chance = np.mean([weighted_permutation_entropy(shuffler.permutation(kwh)) or 0 for _ in range(_SHUFFLES)])
    return min(own / float(chance), 1.0) if chance > 0 else None
