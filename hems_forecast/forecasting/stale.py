"""This module lets old readings stand in for recent ones, as after an old export or a dead meter."""

from dataclasses import replace

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, WEEK, Hour
from hems_forecast.core.series import LoadSeries

RECENT = 2 * WEEK


def brought_forward(series: LoadSeries, now: Hour, calendar: Calendar) -> LoadSeries | None:
    """Move old readings on by whole local weeks, up to the recent ones. Give None if none are needed."""
    recent = series.between(now - RECENT, now)
    if recent.measured_hours >= DAY:
        return None
    old = series.before(recent.start).trimmed()
    if old.measured_hours < DAY:
        return None
    then, today = calendar.utc_offset(np.array([old.end, now])).tolist()
    shift = (now - old.end - then + today) // WEEK * WEEK + then - today
    hours = np.arange(min(old.start + shift, recent.start), now)
    kwh = np.where(np.isnan(recent.at(hours)), old.at(hours - shift), recent.at(hours))
    return replace(series, start=int(hours[0]), kwh=kwh, revisions=None)
