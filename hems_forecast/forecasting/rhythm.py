"""This module tells a load that runs now and then, such as a dishwasher, from one that never stops."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.core.forecast import ON_KWH
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats

SPELL_HOURS = 8
STEADY_SHARE = 0.35  # A load that never stops uses this share of its mean even in a day's quietest spell.
_OCCASIONAL_SHARE = 0.3  # A load that runs now and then is on for less than this share of the time.
_STANDBY_KWH = 0.01


def quiet_level(kwh: Floats, spell_hours: int = SPELL_HOURS) -> float:
    """Give the kWh an hour in the quietest spell of a usual day, or NaN for under a day of readings."""
    kwh = kwh[~np.isnan(kwh)]
    if len(kwh) < DAY:
        return np.nan
    spells = sliding_window_view(np.concatenate([kwh, kwh[: spell_hours - 1]]), spell_hours).mean(axis=1)
    return float(np.median(spells[len(spells) % DAY :].reshape(-1, DAY).min(axis=1)))


def never_stops(kwh: Floats) -> bool:
    """Tell whether hourly readings are those of a load that goes on day and night.

    >>> never_stops(np.tile([0.05, 0, 0], 80)), never_stops(np.tile([1.0] + [0] * 23, 10))
    (True, False)
    """
    return bool(quiet_level(kwh) > STEADY_SHARE * nanstats.mean(kwh, 0))


def running_above(kwh: Floats) -> float | None:
    """Give the kWh above which an hour is part of a run, or None if the load does not run now and then."""
    kwh = kwh[~np.isnan(kwh)]
    if not len(kwh):
        return None
    standby = float(np.quantile(kwh, 0.1))
    above = 2 * standby + ON_KWH
    running = kwh > above
    if not running.any() or running.mean() >= _OCCASIONAL_SHARE:
        return None
    # A washer that is seldom used may spend most of its energy on standby, but its runs stand far out.
    stands_out = standby < _STANDBY_KWH and np.quantile(kwh[running], 0.75) > 10 * above
    return None if never_stops(kwh * running if stands_out else kwh) else above
