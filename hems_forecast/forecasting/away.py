"""The away switch: forecast time away from time away, and time at home from time at home."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS

Span = tuple[Hour, Hour | None]  # the first hour away, and the first hour back if there is one yet

_IDLE_SHARE = 0.3  # of a home's hours, the quietest, stand for an empty house


def as_if(series: LoadSeries, spans: Sequence[Span], now: Hour) -> LoadSeries:
    """The history to forecast from at `now`.

    At home, the hours away are missing, so they lower nothing. Away, the history is made of this
    trip's own days, or of the load's quietest hours until a day of the trip has been measured.
    """
    left = [start for start, end in spans if start <= now and (end is None or end > now)]
    if left:
        return _while_away(series, min(left), now)
    kwh = series.kwh.copy()
    for start, end in spans:
        if start <= now:
            kwh[max(start - series.start, 0) : max((end or now) - series.start, 0)] = np.nan
    return _bridged(replace(series, kwh=kwh), now) if spans else series


def _while_away(series: LoadSeries, left: Hour, now: Hour) -> LoadSeries:
    history = series.between(min(left, now - WEEK), now)
    kwh = history.kwh.copy()
    at_home = history.hours < left
    before = series.between(left - 2 * WEEK, left).kwh
    idle = _idle_level(before[~np.isnan(before)])
    trip = np.where(at_home, np.nan, kwh)[-WEEK:].reshape(-1, DAY)
    typical_day = nanstats.fill(nanstats.mean(trip, 0), idle)
    kwh[at_home] = typical_day[(history.hours[at_home] - now) % DAY]
    return replace(history, kwh=kwh)


def _idle_level(kwh: Floats) -> float:
    if not len(kwh):
        return np.nan
    # A fridge is never idle for long: only the hours well above the median are put down to people.
    busy = kwh > 2 * np.median(kwh)
    people_matter = kwh[busy].sum() > 0.1 * kwh.sum()
    return float(kwh[kwh <= np.quantile(kwh, _IDLE_SHARE)].mean() if people_matter else kwh.mean())


def _bridged(series: LoadSeries, now: Hour) -> LoadSeries:
    """After a trip longer than the models remember, move the last weeks at home up to the present."""
    measured = series.before(now).trimmed()
    weeks_gone = (now - measured.end) // WEEK
    if not measured.measured_hours or weeks_gone * WEEK < MEMORY_DAYS * DAY // 2:
        return series
    return replace(measured, start=measured.start + weeks_gone * WEEK)
