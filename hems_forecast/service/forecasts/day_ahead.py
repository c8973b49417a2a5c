"""This module builds a series' track record from its stored day-ahead forecasts."""

from dataclasses import replace

import numpy as np

from hems_forecast.core.forecast import ON_KWH, Forecast
from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.evaluation.predictability import SCORED_DAYS
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.scores import BAND_LEVELS

_REPLAY = Plan(warmup_days=1, last_days=SCORED_DAYS + 1)
_CORRECTED_SHARE = 0.2

NO_RECORD = TrackRecord(np.empty(0, np.int64), *np.empty((5, 0)))


def table_of(forecast: Forecast) -> Floats:
    """Give the mean, p10, p50 and p90 along a last axis."""
    return np.stack([forecast.mean, *map(forecast.quantile, BAND_LEVELS)], axis=-1)


def level_before(history: LoadSeries, hour: Hour) -> float:
    """Give the mean kWh of the readings that a forecast from `hour` rests on."""
    return float(nanstats.mean(history.at(np.arange(hour - MEMORY_DAYS * DAY, hour)), 0))


def still_valid(stored: Floats, history: LoadSeries) -> Floats:
    """Drop the stored forecasts that rest on readings which have since been corrected.

    The result has rows of hour, mean, p10, p50 and p90. A forecast that has no level recorded is kept.
    """
    hours, of_row = np.unique(np.nan_to_num(stored[:, 5]).astype(np.int64), return_inverse=True)
    then, now = stored[:, 6], np.array([level_before(history, hour) for hour in hours.tolist()])[of_row]
    is_same = np.abs(now - then) <= _CORRECTED_SHARE * np.minimum(now, then) + ON_KWH
    return stored[np.isnan(then) | is_same, :5]


def record_of(
    stored: Floats, forecaster: Forecaster, history: LoadSeries, site: Site, now: Hour
) -> TrackRecord:
    """Join the stored rows with a replay of those of the last four weeks' hours that have none."""
    since = now - DAY * SCORED_DAYS
    replays = stored[:0]
    if history.measured_hours > DAY and np.count_nonzero(stored[:, 0] >= since) < DAY * SCORED_DAYS:
        run = TrackRecord.of(backtest(forecaster, history, site, _REPLAY))
        replays = np.column_stack([run.hours, run.mean, run.p10, run.p50, run.p90])[run.hours >= since]
    rows = np.concatenate([stored, replays])
    hours, first = np.unique(rows[:, 0].astype(np.int64), return_index=True)
    mean, p10, p50, p90 = rows[first, 1:].T
    return TrackRecord(hours, np.full(len(hours), np.nan), mean, p10, p50, p90, first >= len(stored))


def scored(record: TrackRecord, history: LoadSeries, now: Hour) -> TrackRecord:
    """Give the hours that have ended, with what was used in them."""
    ended = record[record.hours < now]
    return replace(ended, actual=history.at(ended.hours))
