"""Zharova and Scherz's protocol: one model per series, from the last 24 hours to the hours ahead."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.preprocessing import StandardScaler

from hems_forecast.core.errors import InputError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.error_range import with_range
from hems_forecast.methods.trained import FitLog, ShortHistoryError, between_refits, in_groups
from hems_forecast.methods.zharova_scherz.feature_groups import (
    LOOKBACK,
    NEED_APPLIANCES,
    NEED_WEATHER,
    Readings,
    channels,
)
from hems_forecast.methods.zharova_scherz.preprocessing import cleaned, in_long_gap, outlier_limit

MIN_DAYS = 10

_YEAR = 365 * DAY
_MAX_TRAINING_HOURS = 2 * _YEAR
_MIN_WINDOWS = (MIN_DAYS - 1) * DAY - MAX_HOURS
_TRAINING_SHARE = 0.8
_MAX_APPLIANCES = 4


class Windows(NamedTuple):
    """Standardised examples: inputs (windows, 24, channels) and targets (windows, hours ahead)."""

    inputs: Floats
    targets: Floats


Predict: TypeAlias = Callable[[Floats], Floats]
Learn: TypeAlias = Callable[[Windows, Windows], Predict]  # from training and held-out examples


@dataclass(frozen=True)
class Windowed:
    name: str
    features: str
    learn: Learn
    fits: FitLog = field(default_factory=FitLog)

    def forecast(self, past: Past, hours: int) -> Forecast:
        groups = [group for cases in past.by_series() for group in between_refits(past, cases)]
        return in_groups(past, groups, lambda cases: self._fit_and_forecast(cases, hours))

    def _fit_and_forecast(self, past: Past, hours: int) -> Forecast:
        """Work through one series' cases, earliest first."""
        ahead = DAY if hours <= DAY else MAX_HOURS
        history = past.history(0).trimmed()
        history = history.between(max(history.start, history.end - _MAX_TRAINING_HOURS), history.end)
        origins = _usable_origins(history, ahead)
        if len(origins) < _MIN_WINDOWS:
            raise ShortHistoryError(self.name, MIN_DAYS, past)
        cut = int(len(origins) * _TRAINING_SHARE)
        # No training target may reach into the held-out windows, whose errors set the range.
        training, held_out = origins[origins <= origins[cut] - ahead], origins[cut:]
        encoder = _Encoder(self.features, past, history.before(int(origins[cut])))
        table = encoder.table(0, history.start, history.end)
        train, check = (_windows(table, part - history.start, ahead) for part in (training, held_out))
        with self.fits.timing():
            predict = self.learn(train, check)

        def errors_from(clock_hour: int) -> Floats:
            alike = past.site.calendar.hour_of_day(held_out) == clock_hour
            alike |= not alike.any()
            actual = history.at(held_out[alike, None] + np.arange(hours))
            return actual - encoder.kwh(predict(check.inputs[alike]))[:, :hours]

        latest = np.stack([encoder.last_day(case) for case in range(len(past))])
        point = encoder.kwh(predict(latest))[:, :hours]
        clock = past.site.calendar.hour_of_day(past.origins)
        errors = {hour: errors_from(hour)[None] for hour in set(clock.tolist())}
        return Forecast.concatenate(
            [with_range(point[[case]], errors[hour]) for case, hour in enumerate(clock)]
        )


class _Encoder:
    """Cleans, adds features and standardises, with limits and scales from the training hours alone."""

    def __init__(self, group: str, past: Past, training: LoadSeries) -> None:
        self._group, self._past = group, past
        self._limit, self._has_a_year = outlier_limit(training.kwh), len(training.kwh) > _YEAR
        self._others = _largest_appliances(past)
        if group in NEED_APPLIANCES and not self._others:
            raise InputError(
                f"The feature group {group} needs another appliance of the same home in the file."
            )
        if group in NEED_WEATHER and np.isnan(past.site.weather.at(training.hours)).all():
            raise InputError(f"The feature group {group} needs past temperatures: give them with --weather.")
        raw = self._raw(0, training.start, training.end)
        self._known = ~np.isnan(raw).all(axis=0)
        self._scaler = StandardScaler().fit(raw[:, self._known])

    def table(self, case: int, start: Hour, end: Hour) -> Floats:
        """(hours, channels), from what one case may know."""
        raw = self._raw(case, start, end)[:, self._known]
        return np.nan_to_num(self._scaler.transform(raw)).astype(np.float32)

    def last_day(self, case: int) -> Floats:
        origin = int(self._past.origins[case])
        return self.table(case, origin - DAY - LOOKBACK, origin)[-DAY:]

    def kwh(self, standardised: Floats) -> Floats:
        # The scaler leaves a constant load unscaled, which would turn a network's noise into whole kWh.
        return np.maximum(standardised * np.sqrt(self._scaler.var_[0]) + self._scaler.mean_[0], 0)

    def _raw(self, case: int, start: Hour, end: Hour) -> Floats:
        def load(past: Past, limit: float = np.inf) -> Floats:
            history = past.history(case)
            whole = history.between(min(history.start, start), end)
            return cleaned(whole, past.site.calendar, limit)[start - whole.start :]

        kwh, others = load(self._past, self._limit), [load(other) for other in self._others]
        return channels(
            self._group, Readings(np.arange(start, end), kwh, others, self._past.site, self._has_a_year)
        )


def _largest_appliances(past: Past) -> list[Past]:
    """The paper's homes have five appliances; all pairs of twenty would be 760 more channels."""
    used = [
        (float(np.nansum(other.history(0).kwh)), other) for other in past.others() if other.is_appliance[0]
    ]
    return [other for kwh, other in sorted(used, key=lambda pair: -pair[0])[:_MAX_APPLIANCES] if kwh > 0]


def _usable_origins(history: LoadSeries, ahead: int) -> Ints:
    """The hours with a day before them and `ahead` hours after, clear of long gaps."""
    if len(history.kwh) < DAY + ahead:
        return np.empty(0, dtype=np.int64)
    spoilt = sliding_window_view(in_long_gap(history.kwh), DAY + ahead).any(axis=1)
    return history.start + DAY + np.flatnonzero(~spoilt)


def _windows(table: Floats, rows: Ints, ahead: int) -> Windows:
    return Windows(table[rows[:, None] + np.arange(-DAY, 0)], table[rows[:, None] + np.arange(ahead), 0])
