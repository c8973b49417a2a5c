"""Zharova and Scherz's cleaning. A value is only ever replaced by earlier ones."""

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats

_LONGEST_FILLED_GAP = 3 * DAY
_OUTLIER_BANDS = 3
_OUTLIER_SHARE = 0.001


def outlier_limit(kwh: Floats) -> float:
    """Above this a reading is an outlier: far outside the 5 to 95 % band, and rare.

    Dropping all that lies outside the band would drop every run of a dishwasher. The authors
    replaced only a handful of values, all of fridges.
    """
    known = kwh[~np.isnan(kwh)]
    low, high = np.quantile(known, [0.05, 0.95]) if len(known) else (0, 0)
    limit = high + _OUTLIER_BANDS * (high - low)
    return float(limit) if high > low and np.mean(known > limit) <= _OUTLIER_SHARE else np.inf


def cleaned(series: LoadSeries, calendar: Calendar, limit: float = np.inf) -> Floats:
    """An outlier takes the value before it, and a gap the mean of that hour on earlier such weekdays.

    Until a weekday has been seen, any day will do; before any reading at that hour, zero.
    """
    outlier = series.kwh > limit
    kwh = series.kwh[np.maximum.accumulate(np.where(outlier, 0, np.arange(len(outlier))))]
    if not np.isnan(kwh).any():
        return kwh
    clock = series.hours + calendar.utc_offset(series.hours)
    usual = nanstats.fill(_mean_so_far(kwh, clock, WEEK), _mean_so_far(kwh, clock, DAY))
    return nanstats.fill(kwh, nanstats.fill(usual, 0))


def filled_weather(values: Floats) -> Floats:
    """A gap takes the mean of the week before it, and stays NaN if that is unknown too."""
    sums, counts = (np.cumsum(np.pad(part, (WEEK, 0))) for part in (np.nan_to_num(values), ~np.isnan(values)))
    return nanstats.fill(values, _ratio(sums[WEEK:] - sums[:-WEEK], counts[WEEK:] - counts[:-WEEK]))


def in_long_gap(kwh: Floats) -> Bools:
    """The hours of gaps over three days long, which are left out of training."""
    missing = np.isnan(kwh)
    gap = np.cumsum(~missing)
    return missing & (np.bincount(gap, weights=missing)[gap] > _LONGEST_FILLED_GAP)


def _mean_so_far(kwh: Floats, clock: Ints, period: int) -> Floats:
    cell = (clock - clock[0]) // period, clock % period
    sums, counts = np.zeros((2, cell[0].max() + 1, period))
    known = ~np.isnan(kwh)
    # Shifted a row down, so that each cell sums earlier periods only.
    for table, values in ((sums, np.nan_to_num(kwh)), (counts, known)):
        np.add.at(table, cell, values)
        table[:] = np.cumsum(np.pad(table, [(1, 0), (0, 0)]), axis=0)[:-1]
    return _ratio(sums[cell], counts[cell])


def _ratio(sums: Floats, counts: Floats) -> Floats:
    return sums / np.where(counts > 0, counts, np.nan)
