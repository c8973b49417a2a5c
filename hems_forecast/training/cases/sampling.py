"""This module makes an endless, seeded stream of training batches from the data sets."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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
from hems_forecast.training.cases.augmentation import vary_load, vary_weather
from hems_forecast.training.cases.examples import Examples, examples_of, shuffled_batches
from hems_forecast.training.corpus import DataSet

BATCH = 512
_ORIGIN_SPAN = 120 * DAY
_STRETCHES_PER_DRAW, _ORIGINS_PER_STRETCH, _DRAWS_PER_ROUND = 8, 16, 64
_USES = 4  # Making a case costs more than learning from it, so each is learnt from several times.
_SHORT_HISTORY_SHARE, _STALE_SHARE = 0.22, 0.04
_MIDNIGHT_SHARE = 0.3  # Day-ahead forecasts start there.
_YEAR_SHARE = 0.85  # The other stretches get twelve weeks of history before them.
_MAX_STALE_HOURS = 30 * DAY
# Simulated homes are smoother than real ones, and chargers are many but all alike.
_DISCOUNT = {"resstock": 0.1, "norway-ev": 0.3}
_HOUSEHOLD_SHARE = 0.68


@dataclass(frozen=True)
class _Pool:
    """A pool holds the households, or the appliances, of one data set."""

    site: Site
    series: list[LoadSeries]
    weight: float


def training_batches(sets: Sequence[DataSet], rng: np.random.Generator) -> Iterator[Examples]:
    households, appliances = _pools(sets, appliances=False), _pools(sets, appliances=True)
    pools = households + appliances
    chance = np.concatenate(
        [_HOUSEHOLD_SHARE * _shares(households), (1 - _HOUSEHOLD_SHARE) * _shares(appliances)]
    )
    in_use = {hours: deque[Examples](maxlen=_USES * _DRAWS_PER_ROUND) for hours in (DAY, MAX_HOURS)}
    for round_number in count():
        # The decoder only looks back, so the cheaper 24-hour batches train the same weights.
        hours = MAX_HOURS if round_number % 6 == 1 else DAY
        drawn = rng.choice(len(pools), _DRAWS_PER_ROUND, p=chance / chance.sum())
        in_use[hours].extend(part for index in drawn if (part := _draw(rng, pools[index], hours)))
        yield from shuffled_batches(in_use[hours], BATCH, rng)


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


def _shares(pools: Sequence[_Pool]) -> np.ndarray:
    weights = np.array([pool.weight for pool in pools])
    return weights / weights.sum()


def _draw(rng: np.random.Generator, pool: _Pool, hours: int) -> Examples | None:
    shown, whole, origins = [], [], []
    for index in rng.integers(len(pool.series), size=_STRETCHES_PER_DRAW):
        load = pool.series[index]
        first = int(rng.integers(load.start, max(load.end - _ORIGIN_SPAN, load.start + 1)))
        end = min(first + _ORIGIN_SPAN, load.end)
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
        whole.append(vary_load(rng, load.between(since, end), pool.series, pool.site))
        shown.append(whole[-1].before(until))
    site = Site(pool.site.calendar, vary_weather(rng, pool.site.weather))
    past = Past(shown, site, np.repeat(np.arange(len(shown)), _ORIGINS_PER_STRETCH), np.concatenate(origins))
    past = past.earlier(site.calendar.hour_of_day(past.origins) * (rng.random(len(past)) < _MIDNIGHT_SHARE))
    past = past[has_a_day(past)]
    return examples_of(past, whole, hours) if len(past) else None


def _log_uniform(rng: np.random.Generator, low: int, high: int) -> Ints:
    return np.exp(rng.uniform(np.log(low), np.log(high), _ORIGINS_PER_STRETCH)).astype(int)
