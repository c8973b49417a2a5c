"""This module tells when a series would clearly be better off with the 30-day profile."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.scores import band_loss, by_day, clearly_lower

JUDGED_DAYS = 14
_MIN_DAYS = 7
_MARGIN, _STANDARD_ERRORS = 0.15, 3
_HARMLESS_KWH = 0.0005  # A meter counts in whole Wh, so a smaller loss in an hour means nothing.


def replayed(forecaster: Forecaster, series: LoadSeries, site: Site) -> TrackRecord:
    """Forecast the series' last days again, each from its midnight."""
    return TrackRecord.of(backtest(forecaster, series, site, Plan(warmup_days=1, last_days=JUDGED_DAYS + 1)))


def loses_to_profile(record: TrackRecord, series: LoadSeries, site: Site, now: Hour) -> bool:
    """Tell whether the profile has lately beaten `record` by much, and on too many days for chance."""
    record = record.scored(now - JUDGED_DAYS * DAY, now)
    if len(record) < _MIN_DAYS * DAY:
        return False
    profile = replayed(MONTH_PROFILE, series, site).scored(now - JUDGED_DAYS * DAY, now)
    hours, in_record, in_profile = np.intersect1d(record.hours, profile.hours, return_indices=True)
    days = site.calendar.day_number(hours)
    own, rival = by_day(_losses(record)[in_record], days), by_day(_losses(profile)[in_profile], days)
    by_much = len(own) >= _MIN_DAYS and own.sum() > (1 + _MARGIN) * rival.sum()
    return bool(by_much) and clearly_lower(rival, own, _STANDARD_ERRORS)


def _losses(record: TrackRecord) -> Floats:
    band = np.column_stack([record.p10, record.p50, record.p90])
    return np.maximum(band_loss(record.actual, band), _HARMLESS_KWH)
