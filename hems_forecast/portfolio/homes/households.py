"""This module gives each home's own forecast of some days, or its profile if the model fails on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from hems_forecast.core.errors import MissingExtraError, ModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Bools, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MEMORY_DAYS, MONTH_PROFILE
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster, rejoined
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.stale import RECENT, brought_forward
from hems_forecast.methods.catalog import choice_named, forecaster_named
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.weather import RegionalWeather

_CASES_AT_ONCE = 256
_loaded = lru_cache(maxsize=2)(forecaster_named)


def needs_training(model: str | Forecaster) -> bool:
    """Tell whether the model must be trained first. All homes and days then go in one batch."""
    return isinstance(model, str) and choice_named(model).method.needs_training


@dataclass(frozen=True, eq=False)
class Remembering:
    """This forecasts each home's day only once, for many backtests of the same homes in one process."""

    forecaster: Forecaster
    _made: dict[tuple[str, str, int, int], Forecast] = field(default_factory=dict)

    @classmethod
    def of(cls, model: str | Forecaster) -> Remembering:
        return cls(_forecaster(model))

    @property
    def name(self) -> str:
        return self.forecaster.name

    def forecast(self, past: Past, hours: int) -> Forecast:
        series = {int(past.rows[own[0]]): past.history(own[0]) for own in past.by_series()}
        keys = [
            (series[row].home, series[row].name, origin, hours)
            for row, origin in zip(past.rows.tolist(), past.origins.tolist(), strict=True)
        ]
        new = np.flatnonzero([key not in self._made for key in keys])
        if len(new):
            made = self.forecaster.forecast(past[new], hours)
            self._made.update({keys[case]: made[row : row + 1] for row, case in enumerate(new)})
        return Forecast.concatenate([self._made[key] for key in keys])


def forecast_days(
    model: str | Forecaster,
    series: Sequence[LoadSeries],
    regions: Sequence[str],
    weather: RegionalWeather,
    targets: Sequence[Target],
    wanted: Bools,
    problems: DataProblems,
) -> list[Forecast | None]:
    """Give for each target the day's hours of the series that `wanted` (series, targets) marks, if any."""
    rows, columns = np.nonzero(wanted)
    if not len(rows):
        return [None] * len(targets)
    trained = needs_training(model)
    starts = [target.origin if trained else _start_within_reach(target) for target in targets]
    steps = [target.steps_from(start) for target, start in zip(targets, starts, strict=True)]
    hours = max(int(own.max()) for own in steps) + 1
    origins = np.array([target.origin for target in targets])[columns]
    past = Past(series, weather.site(regions[0], targets[0], MEMORY_DAYS), rows, origins)
    if not trained:
        past = _seen_from(past, series, np.array(starts)[columns])

    # Cases that have the same weather are forecast together.
    alike = np.unique(regions, return_inverse=True)[1][rows] * len(targets) + columns * bool(
        len(weather.issues)
    )
    parts = []
    for cases in (np.flatnonzero(alike == key) for key in np.unique(alike)):
        site = weather.site(regions[rows[cases[0]]], targets[columns[cases[0]]], MEMORY_DAYS)
        own, size = replace(past[cases], site=site), len(cases) if trained else _CASES_AT_ONCE
        for first in range(0, len(own), size):
            parts.append(_or_profile(_forecaster(model), own[first : first + size], hours, problems))
    ahead = rejoined(parts, alike)
    return [
        _hours_of(ahead[columns == column], own) if wanted[:, column].any() else None
        for column, own in enumerate(steps)
    ]


def _start_within_reach(target: Target) -> Hour:
    """A day beyond a forecast's reach is forecast from later on, with the hours between as missing."""
    return max(target.origin, int(target.hours[0]) + DAY - MAX_HOURS)


def _seen_from(past: Past, series: Sequence[LoadSeries], starts: Ints) -> Past:
    """Start each case at `starts` with what was known at its origin, and bring old readings forward."""
    silent = np.count_nonzero(~np.isnan(past.loads(RECENT)), axis=1) < DAY
    series, rows = list(series), past.rows.copy()
    for case in np.flatnonzero(silent | (starts > past.origins)).tolist():
        known, rows[case] = past.history(case), len(series)
        series.append(brought_forward(known, int(past.origins[case]), past.site.calendar) or known)
    return Past(series, past.site, rows, starts)


def _hours_of(forecast: Forecast, steps: Ints) -> Forecast:
    return Forecast(forecast.knots[:, steps], forecast.mean[:, steps], forecast.p_on[:, steps])


def _forecaster(model: str | Forecaster) -> Forecaster:
    return _loaded(model) if isinstance(model, str) else model


def _or_profile(forecaster: Forecaster, past: Past, hours: int, problems: DataProblems) -> Forecast:
    try:
        forecast = predict(forecaster, past, hours)
        if np.isfinite(forecast.knots).all() and np.isfinite(forecast.mean).all():
            return forecast
        why = "the forecast is not a number"
    except (ModelError, MissingExtraError, MemoryError):
        raise
    except Exception as error:  # A third party's model can fail in any way on one odd home.
        why = str(error)
    homes = np.unique(past.rows)
    if len(homes) > 1:
        parts = [_or_profile(forecaster, past[past.rows == row], hours, problems) for row in homes]
        return rejoined(parts, past.rows)
    problems.note(DataProblem.FAILED, [f"{past.history(0).home}: {why}"])
    return predict(MONTH_PROFILE, past, hours)
