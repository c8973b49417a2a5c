"""This module picks out, for many homes at once, those in which the file reader would find nothing to do.

It only has to be cautious. A home that fails here is read the ordinary way, which is slower.
"""

import numpy as np

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Bools, Floats, Ints
from hems_forecast.core.quarters import STEP_MINUTES
from hems_forecast.metering.trust.screen import might_be_doubted
from hems_forecast.sources.files.limits import FIRST_YEAR, LAST_YEAR

_EARLIEST, _LATEST = np.array([f"{FIRST_YEAR + 1}", f"{LAST_YEAR}"], "datetime64[s]").astype(np.int64)
_EXPORTING_SHARE = 0.02  # Fewer negative values than this may be faults, not export.


def regular_steps(seconds: Ints, firsts: Ints, counts: Ints) -> Ints:
    """Give each home's step in minutes, or 0 unless it keeps to one step for over a day, with few holes.

    The rows are sorted by home and time. Each home has `counts` of them, from the row in `firsts`.
    """
    lasts = firsts + counts - 1
    gaps = np.diff(seconds, append=seconds[-1])
    gaps[lasts] = _LATEST
    step = np.minimum.reduceat(gaps, firsts)
    each = np.repeat(np.maximum(step, 1), counts)
    coarser = (gaps > each) & (gaps <= DAY * SECONDS_PER_HOUR) & (gaps == np.roll(gaps, 1))
    coarser &= np.roll(coarser, 1)  # Three equal gaps in a row are another step, not holes.
    off_step = np.logical_or.reduceat(coarser | (seconds % each != 0), firsts)
    span = seconds[lasts] - seconds[firsts]
    is_dense = (span > DAY * SECONDS_PER_HOUR) & (span < 2 * counts * step)
    is_dated = (seconds[firsts] > _EARLIEST) & (seconds[lasts] < _LATEST)
    return np.where(
        np.isin(step, 60 * np.array(STEP_MINUTES)) & is_dense & is_dated & ~off_step, step // 60, 0
    )


def is_ordinary(kwh: Floats) -> Bools:
    """Mark the homes that show no counter, stall, leap or false sign in (columns, homes, hours, steps)."""
    steps = kwh.reshape(*kwh.shape[:2], -1)
    changes = np.diff(steps, axis=-1)
    odd = (np.count_nonzero(changes < 0, axis=-1) < 0.6 * np.count_nonzero(changes > 0, axis=-1)).any(axis=0)
    negative, positive = (np.count_nonzero(own, axis=(0, 2)) for own in (steps < 0, steps > 0))
    is_signed_net = (len(kwh) == 1) & (negative > _EXPORTING_SHARE * positive) & (negative < 3 * positive)
    odd |= ((negative > 0) & ~is_signed_net) | (positive == 0)

    flows = np.abs(kwh).sum(axis=-1)
    gross = np.where(np.isnan(flows[0]), np.nan, np.nansum(flows, axis=0))
    return ~(odd | might_be_doubted(gross))
