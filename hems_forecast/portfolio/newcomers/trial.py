"""This module hides some homes' readings, forecasts them as new, and compares that with the average home."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Bools, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.homes.households import Remembering
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.newcomers.model import Newcomers
from hems_forecast.portfolio.reading.supply_points import SupplyPoint
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.settings import Classifier, ClusterModel, NewcomerSettings, Settings
from hems_forecast.portfolio.target import Target

NEW_SHARE = 0.3
CHOICES = {
    **{str(kind): NewcomerSettings(kind) for kind in Classifier},
    "lda, gamma": NewcomerSettings(cluster_model=ClusterModel.GAMMA),
    "lda, no lag": NewcomerSettings(lag=False),
    "one cluster": NewcomerSettings(clusters=1),
}
_FEWEST_HOMES = 10
_SCORED_DAYS = 7


@dataclass(frozen=True)
class TrialErrors:
    """These are hourly MAEs in kWh of a newcomer's median and mean, and of the portfolio's mean."""

    newcomer: float
    newcomer_by_mean: float
    portfolio: float
    inside_80: float = float("nan")


@dataclass(frozen=True)
class NewcomerTrial:
    """A trial draws new homes `draws` times, and scores up to 7 of the last `days` each time.

    `progress` is told of each draw.
    """

    days: int = 14
    draws: int = 20
    seed: int = 0
    progress: Callable[[], None] = lambda: None

    def run(
        self,
        homes: Sequence[LoadSeries],
        properties: pd.DataFrame,
        site: Site,
        choices: Mapping[str, NewcomerSettings],
    ) -> tuple[TrialErrors, dict[str, TrialErrors]]:
        """Give the errors of giving newcomers the average home's forecast, and those of each choice."""
        if len(homes) < _FEWEST_HOMES:
            raise InputError(
                f"A trial needs {_FEWEST_HOMES} homes with recent readings, and there are {len(homes)}."
            )
        traits, random = EncodedProperties(properties), np.random.default_rng(self.seed)
        settings = Settings(Remembering.of(Settings().model), seed=self.seed, jobs=1)
        stride = -(-self.days // _SCORED_DAYS)
        average, chosen = [], {name: list[Floats]() for name in choices}
        for draw in range(self.draws):
            shuffled = [homes[row] for row in random.permutation(len(homes))]
            new, old = (shuffled[part] for part in _split(len(homes)))
            for day in backtest_portfolio(old, site, Plan(last_days=self.days), settings)[
                draw % stride :: stride
            ]:
                target = Target(site.calendar, site.calendar.date_of(day.start))
                actual = np.stack([home.at(day.hours) for home in new])
                mean = np.broadcast_to(day.steps.mean / len(old), actual.shape)
                average.append(_errors(day, actual, mean, mean))
                for name, choice in choices.items():
                    forecast = Newcomers(
                        [SupplyPoint(home) for home in old], traits, site, target, choice, self.seed
                    ).forecast([home.home for home in new])
                    inside = (forecast.quantile(0.1) <= actual) & (actual <= forecast.quantile(0.9))
                    chosen[name].append(_errors(day, actual, forecast.quantile(0.5), forecast.mean, inside))
            self.progress()
        return replace(_pooled(average), inside_80=np.nan), {
            name: _pooled(own) for name, own in chosen.items()
        }


def _split(homes: int) -> tuple[slice, slice]:
    new = round(NEW_SHARE * homes)
    return slice(new), slice(new, None)


def _errors(
    day: DayForecast, actual: Floats, median: Floats, mean: Floats, inside: Bools | int = 0
) -> Floats:
    """Give the sum and the count behind each of `TrialErrors`."""
    assert day.actual is not None
    portfolio = day.actual[:-1] - day.steps.mean + np.nansum(actual - mean, axis=0)
    parts = actual - median, actual - mean, portfolio, inside + 0 * actual
    return np.array([[np.nansum(np.abs(part)), np.count_nonzero(~np.isnan(part))] for part in parts])


def _pooled(days: list[Floats]) -> TrialErrors:
    total, count = np.sum(days, axis=0).T
    return TrialErrors(*(total / np.where(count > 0, count, np.nan)).tolist())
