"""Weighted permutation entropy (wPE): how disorderly a series' ups and downs are, from 0 to 1."""

import numpy as np
from pyentrp.entropy import weighted_permutation_entropy as _pyentrp_wpe

from hems_forecast.core.hours import Floats

ORDER = 7
_MIN_HOURS = 48
_SHUFFLES = 3


def weighted_permutation_entropy(kwh: Floats) -> float | None:
    """wPE as Zharova and Scherz use it: order 7, delay 1, normalised. None if short or constant."""
    known = kwh[~np.isnan(kwh)]
    if len(known) < _MIN_HOURS or np.ptp(known) < 1e-9:
        return None
    # pyentrp leaves ties to a sort whose order differs between processors; here the later is the lower.
    untied = known.astype(np.float64) - 1e-11 * np.arange(len(known))
    return abs(float(_pyentrp_wpe(untied, order=ORDER, delay=1, normalize=True)))


def corrected_entropy(kwh: Floats) -> float | None:
    """wPE over that of the same values shuffled, so that 1 means "no more orderly than chance".

    Plain wPE falls when a series is short or full of ties. Shuffling keeps both, so they cancel.
    """
    own = weighted_permutation_entropy(kwh)
    if own is None:
        return None
    shuffler = np.random.default_rng(0)
    chance = np.mean([weighted_permutation_entropy(shuffler.permutation(kwh)) or 0 for _ in range(_SHUFFLES)])
    return min(own / float(chance), 1.0) if chance > 0 else None
