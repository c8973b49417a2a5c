"""This module adds the households that shared their own forecast to a day's sums."""

from __future__ import annotations

from collections.abc import Container, Iterable
from itertools import islice

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.portfolio.data_problems import DataProblem, DataProblems
from hems_forecast.portfolio.homes.group_sums import GroupSums, variance
from hems_forecast.portfolio.homes.membership import supplied
from hems_forecast.portfolio.homes.tasks import BATCH
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.sharing.message import SharedForecast
from hems_forecast.portfolio.target import Target

_RECENT_DAYS = 7


def add_shared(
    sums: GroupSums,
    shared: Iterable[SharedForecast],
    metered: Container[str],
    target: Target,
    customers: Customers,
    settings: Settings,
) -> DataProblems:
    problems, stream = DataProblems(), iter(shared)
    while batch := list(islice(stream, BATCH)):
        names = np.array([home.home for home in batch], dtype=object)
        terms = customers.terms(names.tolist())
        twice = np.array([name in metered for name in names])
        gone = np.array([home.start < target.origin - MEMORY_DAYS * DAY for home in batch]) & ~terms.listed
        member = supplied(terms, [target])[:, 0] & ~twice & ~gone
        stale = np.array([not _covers(home, target) for home in batch])
        problems.note(DataProblem.SHARED_TWICE, names[twice].tolist())
        problems.note(DataProblem.GONE, names[gone & ~twice].tolist())
        problems.note(DataProblem.SHARED, names[member & ~stale].tolist())
        problems.note(DataProblem.SHARED_STALE, names[member & stale].tolist())
        if not member.any():
            continue
        group = terms.group[member]
        forecast = Forecast.concatenate([_day(batch[row], target) for row in np.flatnonzero(member)])
        sums.add_homes(
            group,
            homes=np.ones(len(group)),
            absent=stale[member] * 1.0,
            other_mean=forecast.mean,
            other_variance=variance(forecast),
        )
        if settings.method is Aggregation.PAPER:
            sums.add_draws(group, names[member].tolist(), forecast, settings.seed, target.day.toordinal())
    return problems


def _covers(home: SharedForecast, target: Target) -> bool:
    return home.start <= target.hours[0] and target.hours[-1] < home.start + len(home.forecast.mean)


def _day(home: SharedForecast, target: Target) -> Forecast:
    """Give the day as (1, hours). A forecast that misses it lends its shape to the recent daily totals."""
    reach = len(home.forecast.mean)
    day = home.forecast[target.steps_from(home.start, reach)]
    factor = 1.0
    if home.days and home.start + reach <= target.hours[0] and day.mean.any():
        recent = home.days[-_RECENT_DAYS:]
        factor = sum(total.kwh for total in recent) / sum(total.hours for total in recent) / day.mean.mean()
    return Forecast(day.knots[None] * factor, day.mean[None] * factor, day.p_on[None])
