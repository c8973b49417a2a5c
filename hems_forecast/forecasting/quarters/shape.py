"""This module learns how a series usually divides each hour of the day among its quarters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import LoadSeries, SeriesKind

_MEMORY_DAYS = 56
_FADING_DAYS, _SOLAR_FADING_DAYS = 30.0, 6.0  # Sunrise moves by a quarter-hour in a week.
_LOAD_SLOPE = 0.5  # A load steps between hours more than it ramps.
_OWN_EVIDENCE = 0.5


@dataclass(frozen=True, eq=False)
class FineHours:
    """These are the recent hours that used energy and were metered in halves or quarters."""

    kwh: Floats
    shares: Floats  # (hours, 4)
    step_minutes: Ints
    slots: Ints
    recency: Floats

    @classmethod
    def of(cls, history: LoadSeries, calendar: Calendar, origin: Hour) -> FineHours:
        hours = np.arange(origin - _MEMORY_DAYS * DAY, origin)
        kwh, (shares, steps) = history.known_at(origin).at(hours), history.quarters.at(hours)
        kept = (kwh > 0) & (steps < 60)
        days = _SOLAR_FADING_DAYS if history.kind is SeriesKind.SOLAR else _FADING_DAYS
        recency = np.exp((hours[kept] - origin) / DAY / days)
        return cls(kwh[kept], shares[kept], steps[kept], slots_of(history, calendar, hours[kept]), recency)


def slots_of(series: LoadSeries, calendar: Calendar, hours: Ints) -> Ints:
    """Give each hour's place in the day: by the local clock for a load, and by UTC for the sun."""
    return hours % DAY if series.kind is SeriesKind.SOLAR else calendar.hour_of_day(hours)


def ramps(series: LoadSeries, origin: Hour, mean: Floats) -> Floats:
    """Give the shares, (hours, 4), that lead smoothly from each hour's `mean` to the next."""
    before = series.at(np.array([origin - 1]))
    course = np.concatenate([np.where(np.isnan(before), mean[0], before), mean])
    middles = (np.arange(len(mean) * QUARTERS) + 0.5) / QUARTERS + 0.5
    level = np.interp(middles, np.arange(len(course)), course).reshape(-1, QUARTERS) + 1e-9
    return as_shares(level if series.kind is SeriesKind.SOLAR else level**_LOAD_SLOPE)


def usual_shares(fine: FineHours, slots: Ints, guess: Floats) -> Floats:
    """Move the `guess` for each of `slots` towards its past shares, as far as those stand out from chance.

    A timer that starts at half past is thus copied, and a kettle that once boiled then is not.
    """
    weight = (fine.slots == slots[:, None]) * fine.kwh * fine.recency
    is_seen = weight.any(axis=1)
    if not is_seen.any():
        return guess
    weight /= weight.sum(axis=1, keepdims=True) + 1e-12
    learnt = weight @ fine.shares
    is_halved = (weight @ (fine.step_minutes == 30) > 0.5)[:, None]
    learnt = np.where(is_halved, with_halves(guess, learnt), learnt)
    scatter = ((weight @ fine.shares**2) - (weight @ fine.shares) ** 2).sum(axis=1)
    concentration = (weight**2).sum(axis=1)
    noise = (scatter + 0.1 * concentration) * concentration / np.maximum(1 - concentration, 0.05)
    excess = ((learnt - guess) ** 2).sum(axis=1) - noise
    signal = np.maximum(_OWN_EVIDENCE * excess + (1 - _OWN_EVIDENCE) * excess[is_seen].mean(), 0)
    trust = is_seen * signal / (signal + noise + 1e-12)
    return guess + trust[:, None] * (learnt - guess)


def with_halves(within: Floats, halves: Floats) -> Floats:
    """Divide the hour between its halves as `halves` does, and each half as `within` does."""
    pairs = (*within.shape[:-1], 2, 2)
    return (as_shares(within.reshape(pairs) + 1e-9) * halves.reshape(pairs).sum(-1, keepdims=True)).reshape(
        within.shape
    )


def as_shares(amounts: Floats) -> Floats:
    return amounts / amounts.sum(axis=-1, keepdims=True)
