"""Each home's own forecast of some days. A home that the model cannot handle gets its profile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hems_forecast.core.errors import MissingExtraError, ModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Bools, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS, MONTH_PROFILE, Profile
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.catalog import choice_named, forecaster_named
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.day_tables import usual_day
from hems_forecast.portfolio.target import Target

_CASES_AT_ONCE = 256
_LONG_SILENCE_DAYS = 5
_ALL_WEEKS = Profile("all-weeks", MEMORY_DAYS)
_loaded = lru_cache(maxsize=2)(forecaster_named)


def needs_training(model: str | Forecaster) -> bool:
    """Such a model is shown all homes and days at once, and cannot replay the warm-up."""
    return isinstance(model, str) and not choice_named(model).method.servable


@dataclass(frozen=True, eq=False)
class Remembering:
    """For many backtests of the same homes in one process: each home's day is forecast only once."""

    forecaster: Forecaster
    _made: dict[tuple[str, int, int], Forecast] = field(default_factory=dict)

    @classmethod
    def of(cls, model: str | Forecaster) -> Remembering:
        return cls(_forecaster(model))

    @property
    def name(self) -> str:
        return self.forecaster.name

    def forecast(self, past: Past, hours: int) -> Forecast:
        homes = {int(past.rows[own[0]]): past.history(own[0]).home for own in past.by_series()}
        keys = [
            (homes[row], origin, hours)
            for row, origin in zip(past.rows.tolist(), past.origins.tolist(), strict=True)
        ]
        new = np.flatnonzero([key not in self._made for key in keys])
        if len(new):
            made = self.forecaster.forecast(past[new], hours)
            self._made.update({keys[case]: made[row : row + 1] for row, case in enumerate(new)})
        return Forecast.concatenate([self._made[key] for key in keys])


@dataclass(frozen=True)
class _OrLastWeeks:
    """A model is no better than the profile of a home's last weeks once it has long been silent."""

    forecaster: Forecaster
    name: str = "or-last-weeks"

    def forecast(self, past: Past, hours: int) -> Forecast:
        silent = np.isnan(nanstats.mean(past.loads(_LONG_SILENCE_DAYS * DAY), 1))
        if not silent.any():
            return self.forecaster.forecast(past, hours)
        spread = _ALL_WEEKS.forecast(past[silent], hours)
        mean = np.take_along_axis(
            usual_day(past[silent].days(MEMORY_DAYS)), past[silent].clock_slots(hours), 1
        )
        parts = [Forecast.from_knots(spread.knots * (mean / (spread.mean + 1e-9))[..., None], mean)]
        parts += [] if silent.all() else [self.forecaster.forecast(past[~silent], hours)]
        return Forecast.concatenate(parts)[np.argsort(np.argsort(~silent, kind="stable"))]


def forecast_days(
    model: str | Forecaster,
    homes: Sequence[LoadSeries],
    site: Site,
    targets: Sequence[Target],
    wanted: Bools,
    problems: DataProblems,
) -> list[Forecast | None]:
    """For each target, the day's hours for the homes that `wanted` (homes, targets) marks, if any."""
    rows, columns = np.nonzero(wanted)
    if not len(rows):
        return [None] * len(targets)
    forecaster = _OrLastWeeks(_forecaster(model))
    steps = [target.steps_from(target.origin) for target in targets]
    hours = max(int(own.max()) for own in steps) + 1
    past = Past(homes, site, rows, np.array([target.origin for target in targets])[columns])
    size = len(past) if needs_training(model) else _CASES_AT_ONCE
    parts = [past[first : first + size] for first in range(0, len(past), size)]
    ahead = Forecast.concatenate([_or_profile(forecaster, part, hours, problems) for part in parts])
    return [
        _hours_of(ahead[columns == column], own) if wanted[:, column].any() else None
        for column, own in enumerate(steps)
    ]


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
    except Exception as error:  # a third party's model can fail in any way on one odd home
        why = str(error)
    homes = list(past.by_series())
    if len(homes) > 1:
        return Forecast.concatenate([_or_profile(forecaster, past[own], hours, problems) for own in homes])
    problems.note(DataProblem.FAILED, [f"{past.history(0).home}: {why}"])
    return predict(MONTH_PROFILE, past, hours)
