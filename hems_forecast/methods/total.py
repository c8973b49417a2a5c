"""A portfolio's total as one series, for methods that forecast it directly."""

from collections.abc import Sequence

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.methods.zharova_scherz.preprocessing import cleaned

_GONE_AFTER = 3 * DAY
_MAX_ESTIMATED_SHARE = 0.1


def total_of(loads: Sequence[LoadSeries], calendar: Calendar) -> LoadSeries:
    """The sum of the homes that were read in the last three days, using no later reading.

    Among hundreds of meters one is nearly always late, so a gap takes that home's usual load.
    An hour in which over a tenth of the homes lack a reading is missing.
    """
    homes = [load.trimmed() for load in loads if load.name == HOUSEHOLD and load.measured_hours]
    if len(homes) < 2:
        raise InputError(
            f"A total needs the whole-home load of two homes or more, and the file has {len(homes)}: "
            "give a file with the columns home, time and kwh."
        )
    start, end = min(home.start for home in homes), max(home.end for home in homes)
    kwh, members, estimated = np.zeros((3, end - start))
    for home in homes:
        home = home.between(home.start, min(home.end + _GONE_AFTER, end))
        missing, own = np.isnan(home.kwh), slice(home.start - start, home.end - start)
        last_read = np.maximum.accumulate(np.where(missing, home.start, home.hours))
        member = home.hours - last_read <= _GONE_AFTER
        kwh[own] += member * cleaned(home, calendar)
        members[own] += member
        estimated[own] += member & missing
    measured = (members > 0) & (estimated <= _MAX_ESTIMATED_SHARE * members)
    return LoadSeries(HOUSEHOLD, start, np.where(measured, kwh, np.nan), home=f"total of {len(homes)} homes")
