"""This module makes an endless, seeded stream of training batches from the data sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.engine import has_a_day
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.networks.v2.year import YEAR_WEEKS
from hems_forecast.forecasting.past import Past
from hems_forecast.training.cases.augmentation import appliance_in, vary_load, vary_weather
from hems_forecast.training.cases.examples import Examples, Shuffler, examples_of
from hems_forecast.training.corpus import DataSet

BATCH = 512
_ORIGIN_SPAN = 90 * DAY
_STRETCHES_PER_DRAW, _ORIGINS_PER_STRETCH = 10, 16
_SHUFFLED_CASES = {DAY: 300_000, MAX_HOURS: 40_000}
_FIRST_BATCHES = 10
_NEW_SHARE = 0.65  # Making a case costs as much as learning from it, so some are used again.
_STEPS_PER_LONG_BATCH = 9
_SHORT_HISTORY_SHARE, _STALE_SHARE = 0.22, 0.04
_MIDNIGHT_SHARE = 0.4  # Day-ahead forecasts start there.
_YEAR_SHARE = 0.7  # The other stretches get twelve weeks of history before them.
_MAX_STALE_HOURS = 30 * DAY
# Simulated homes are smoother than real ones, and chargers are many but all alike.
_DISCOUNT = {"resstock": 0.1, "norway-ev": 0.6}
# These are the shares of households, of real appliances and of appliances simulated in real homes.
_SHARES = 0.64, 0.22, 0.14


@dataclass(frozen=True)
class _Pool:
    """A pool holds the households, or the appliances, of one data set."""

    site: Site
    series: list[LoadSeries]
    weight: float
    simulates_appliances: bool = False


def _weighted_pools(sets: Sequence[DataSet]) -> list[_Pool]:
    """Give pools whose weights add up to 1."""
    households, appliances = _pools(sets, appliances=False), _pools(sets, appliances=True)
    groups = households, appliances, [replace(pool, simulates_appliances=True) for pool in households]
    pools = [
        replace(pool, weight=share * pool.weight / sum(each.weight for each in group))
        for share, group in zip(_SHARES, groups, strict=True)
        for pool in group
    ]
    return [replace(pool, weight=pool.weight / sum(each.weight for each in pools)) for pool in pools]


def training_batches(sets: Sequence[DataSet], rng: np.random.Generator) -> Iterator[Examples]:
    pools = _weighted_pools(sets)
    shufflers = {hours: Shuffler(size, rng) for hours, size in _SHUFFLED_CASES.items()}
    wanted = dict.fromkeys(shufflers, float(_FIRST_BATCHES * BATCH))
    for step in count():
        # The decoder only looks back, so the cheaper 24-hour batches train the same weights.
        hours = MAX_HOURS if step % _STEPS_PER_LONG_BATCH == 1 else DAY
        wanted[hours] += _NEW_SHARE * BATCH
        while shufflers[hours].added < wanted[hours]:
            pool = pools[rng.choice(len(pools), p=[pool.weight for pool in pools])]
            if examples := _draw(rng, pool, hours):
                shufflers[hours].add(examples)
        yield shufflers[hours].batch(BATCH)


def _pools(sets: Sequence[DataSet], appliances: bool) -> list[_Pool]:
    pools = []
    for data in sets:
        series = [
            load for load in data.series if load.is_appliance == appliances and load.measured_hours > WEEK
        ]
        discount = next((value for name, value in _DISCOUNT.items() if data.name.startswith(name)), 1)
        if series:  # The root keeps a large set from drowning the small ones.
            pools.append(_Pool(data.site, series, discount * len(series) ** 0.5))
    return pools


def _draw(rng: np.random.Generator, pool: _Pool, hours: int) -> Examples | None:
    shown, whole, origins = [], [], []
    for index in rng.integers(len(pool.series), size=_STRETCHES_PER_DRAW):
        load = pool.series[index]
        # A stretch may overhang either end, so that a series' first and last months are drawn as often.
        middle = int(rng.integers(load.start, load.end))
        first, end = max(middle - _ORIGIN_SPAN // 2, load.start), min(middle + _ORIGIN_SPAN // 2, load.end)
        history = YEAR_WEEKS * WEEK if rng.random() < _YEAR_SHARE else MEMORY_DAYS * DAY
        since, until, kind = max(first - history, load.start), end, rng.random()
        if kind < _SHORT_HISTORY_SHARE:
            since = first
            origins.append(first + _log_uniform(rng, DAY - 4, min(end - first, MEMORY_DAYS * DAY)))
        elif kind > 1 - _STALE_SHARE:
            until = int(rng.integers(first, end))
            origins.append(until + _log_uniform(rng, 1, _MAX_STALE_HOURS))
        else:
            origins.append(rng.integers(first, end, _ORIGINS_PER_STRETCH))
        load = load.between(since, end)
        if pool.simulates_appliances:
            whole.append(appliance_in(rng, load, pool.site))
        else:
            whole.append(vary_load(rng, load, pool.series, pool.site))
        shown.append(whole[-1].before(until))
    site = Site(pool.site.calendar, vary_weather(rng, pool.site.weather))
    past = Past(shown, site, np.repeat(np.arange(len(shown)), _ORIGINS_PER_STRETCH), np.concatenate(origins))
    past = past.earlier(site.calendar.hour_of_day(past.origins) * (rng.random(len(past)) < _MIDNIGHT_SHARE))
    past = past[has_a_day(past)]
    return examples_of(past, whole, hours) if len(past) else None


def _log_uniform(rng: np.random.Generator, low: int, high: int) -> Ints:
    return np.exp(rng.uniform(np.log(low), np.log(high), _ORIGINS_PER_STRETCH)).astype(int)
