"""This module draws quarter-hours: the hour from its forecast, and its shares from a like past hour."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.quarters.shape import (
    FineHours,
    as_shares,
    ramps,
    slots_of,
    usual_shares,
    with_halves,
)

_SIZES, _DRAWS_A_SIZE = 40, 15
DRAWS = _SIZES * _DRAWS_A_SIZE

_POOL, _OF_ANY_SLOT = 160, 48
_LIKE_SIZE = 0.15
_SMALL_KWH = 0.02
_OTHER_SLOT, _OTHER_SHAPE = 0.25, 8.0
_GENERAL_WEIGHT = 0.01
# The general spread is the mean absolute log ratio of two halves, for an hour of usual size and for
# one of four times that. The loads' is that of London homes. No data was at hand to measure solar's.
_GENERAL_SPREAD, _GENERAL_SOLAR_SPREAD = (0.3, 0.6), (0.12, 0.12)


def in_quarters(forecast: Forecast, history: LoadSeries, calendar: Calendar, start: Hour) -> DrawnForecast:
    """Split one forecast from the hour `start`. The four means of an hour add up to the hour's.

    Only the hours of `history` before `start` are read. A general spread stands in for whatever
    was not metered finely enough.

    >>> hours = Forecast.from_lognormal(mu=np.zeros(2), sigma=np.full(2, 0.1))
    >>> quarters = in_quarters(hours, LoadSeries("household", 0, np.ones(48)), Calendar(), 48)
    >>> quarters.mean.round(2).tolist()
    [0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25]
    """
    is_solar = history.kind is SeriesKind.SOLAR
    random = np.random.default_rng(int(is_solar))
    hours = len(forecast.mean)
    fine, slots = (
        FineHours.of(history, calendar, start),
        slots_of(history, calendar, start + np.arange(hours)),
    )
    usual = usual_shares(fine, slots, ramps(history, start, forecast.mean))

    # Each hour's draws are evenly spaced quantiles, put in the order of draws that share their errors.
    kwh = forecast.at_scores(ndtri(_middles(DRAWS))[None])
    order = forecast.scores(stream=int(is_solar))[:, :DRAWS].argsort(axis=1).argsort(axis=1)

    size = np.log((kwh + _SMALL_KWH) / (np.median(kwh) + _SMALL_KWH))
    spread = np.interp(size, [0, np.log(4)], _GENERAL_SOLAR_SPREAD if is_solar else _GENERAL_SPREAD)
    shares = _scattered(usual, spread, random)
    if len(fine.kwh):
        picks = _like_hours(fine, slots, usual, kwh[:, _DRAWS_A_SIZE // 2 :: _DRAWS_A_SIZE], random)
        lent, steps = fine.shares[picks], np.where(picks < 0, 60, fine.step_minutes[picks])[..., None]
        shares = np.where(steps == 15, lent, np.where(steps == 30, with_halves(shares, lent), shares))
    courses = np.take_along_axis(kwh[..., None] * shares, order[..., None], axis=1)
    mean = forecast.mean[:, None] * usual
    return DrawnForecast(courses.swapaxes(1, 2).reshape(-1, DRAWS), mean.ravel(), 60 // QUARTERS)


def _scattered(usual: Floats, spread: Floats, random: np.random.Generator) -> Floats:
    """Draw shares, (hours, draws, 4), that stray from the `usual` ones between and within the halves."""
    halves, first, second = random.laplace(size=(3, *spread.shape)) * spread / 2
    strays = np.stack([halves + first, halves - first, second - halves, -second - halves], axis=-1)
    return as_shares(usual[:, None] * np.exp(strays))


def _like_hours(
    fine: FineHours, slots: Ints, usual: Floats, sizes: Floats, random: np.random.Generator
) -> Ints:
    """Pick a past hour for each draw, (hours, draws), or -1 where none is like it."""
    apart = np.abs((fine.slots - slots[:, None] + DAY // 2) % DAY - DAY // 2)
    by_size = np.argsort(fine.kwh)
    of_any_slot = by_size[
        np.searchsorted(fine.kwh[by_size].cumsum(), _middles(_OF_ANY_SLOT) * fine.kwh.sum())
    ]
    rank = apart - fine.recency
    rank[:, of_any_slot] = np.minimum(rank[:, of_any_slot], 0.001)
    pool = np.argsort(rank, axis=1)[:, :_POOL]

    shape_of_slot = np.full((DAY, QUARTERS), 1 / QUARTERS)
    shape_of_slot[slots] = usual
    unlike = np.abs(shape_of_slot[fine.slots[pool]] - usual[:, None]).sum(axis=-1)
    is_own = np.take_along_axis(apart, pool, axis=1) == 0
    likeness = fine.recency[pool] * np.where(is_own, 1, _OTHER_SLOT * np.exp(-_OTHER_SHAPE * unlike))
    gap = np.log(sizes + _SMALL_KWH)[..., None] - np.log(fine.kwh[pool] + _SMALL_KWH)[:, None]
    weights = likeness[:, None] / (1 + (gap / _LIKE_SIZE) ** 2) ** 2
    reach = weights.cumsum(axis=-1)
    reach /= reach[..., -1:] + _GENERAL_WEIGHT

    # One search serves all rows, once each row is lifted above the one before.
    rows = np.arange(sizes.size).reshape(*sizes.shape, 1)
    aims = (np.arange(_DRAWS_A_SIZE) + random.random(rows.shape)) / _DRAWS_A_SIZE
    found = (
        np.searchsorted((reach + rows).ravel(), random.permuted(aims, axis=-1) + rows) - rows * pool.shape[1]
    )
    with_none = np.pad(pool, ((0, 0), (0, 1)), constant_values=-1)
    return np.take_along_axis(with_none, found.reshape(len(slots), DRAWS).clip(0, pool.shape[1]), axis=1)


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
