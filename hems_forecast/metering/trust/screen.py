"""This module picks, from many homes at once, the few that the rules need to look at."""

import numpy as np

from hems_forecast.core.hours import Bools, Floats
from hems_forecast.metering.trust.frozen import FROZEN_HOURS_IF_LIVELY, SAME_KWH
from hems_forecast.metering.trust.leaps import SMALLEST_LEAP_KWH, TWO_FAST_CHARGERS_KWH


def might_be_doubted(kwh: Floats) -> Bools:
    """Mark the rows of (homes, hours) on which a lone household meter could get a verdict."""
    padded = np.nan_to_num(np.pad(kwh, ((0, 0), (1, 1))))
    beside = np.maximum(padded[:, :-2], padded[:, 2:])
    odd = (kwh <= 0) | (kwh > 2 * beside + SMALLEST_LEAP_KWH) | (kwh > TWO_FAST_CHARGERS_KWH)
    repeats = np.cumsum(np.abs(np.diff(kwh, prepend=np.nan)) < SAME_KWH, axis=1)
    run = FROZEN_HOURS_IF_LIVELY - 1
    return np.asarray(odd.any(axis=1) | (repeats[:, run:] - repeats[:, :-run] == run).any(axis=1))
