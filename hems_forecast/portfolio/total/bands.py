"""How wide a portfolio's band must be.

The homes' own variances give the part that averages out. What homes and hours share does not, and
shows only in the total's errors, so those set the width as soon as there are a few days of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import fading, neighbouring_hours
from hems_forecast.portfolio.result import BAND_LEVELS, Band
from hems_forecast.portfolio.total.reconcile import Reconciled

_SCORES = ndtri(BAND_LEVELS)
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal
_SHARED_BY_HOUR, _SHARED_BY_DAY = 0.06, 0.03  # relative error assumed until the portfolio shows its own
_UNPROVEN_BY_HOUR, _UNPROVEN_BY_DAY = 0.12, 0.08  # the same, for homes that cannot be reconciled
_UNPROVEN_CORRELATION = 0.5
_GROWTH = 0.7  # errors grow with this power of the load
_SHAPE_DAYS, _SIZE_DAYS, _TOTAL_DAYS = 21, 5, 10  # half-lives
_SHAPE_PRIOR_DAYS, _SIZE_PRIOR_DAYS, _TOTAL_PRIOR_DAYS = 20, 0.5, 1
_NEIGHBOURS = neighbouring_hours(0.4)
_LEAST_OF_PRIOR = 0.02
_LEAST_LOAD = 0.1  # of the day's mean


@dataclass(frozen=True, eq=False)
class Spread:
    """A mean, and how far p10, p50 and p90 lie from it: (hours + 1,) and (3, hours + 1), the day last."""

    mean: Floats
    offsets: Floats

    def plus(self, other: Spread) -> Spread:
        """The sum with other homes, whose errors are partly the same."""
        own, theirs = (spread.offsets - spread.offsets[1] for spread in (self, other))
        width = np.sqrt(own**2 + theirs**2 + 2 * _UNPROVEN_CORRELATION * own * theirs)
        middle = self.offsets[1] + other.offsets[1] * (1 - self.mean / (self.mean + other.mean + 1e-12))
        return Spread(self.mean + other.mean, middle + np.sign(_SCORES)[:, None] * width)

    def band(self) -> Band:
        return Band(self.mean, *np.sort(np.maximum(self.mean + self.offsets, 0), axis=0))


def assumed_spread(mean: Floats, variance: Floats) -> Spread:
    """For homes with no record of errors: a lognormal with their own variance and a shared part."""
    shared = np.append(np.full(len(mean) - 1, _UNPROVEN_BY_HOUR), _UNPROVEN_BY_DAY)
    return Spread(mean, mean * _lognormal(variance / (mean**2 + 1e-12) + shared**2))


def learnt_spread(reconciled: Reconciled, variance: Floats, clock: Ints, hour_of_clock: Ints) -> Spread:
    """`variance` is the sum of the homes' own, for each of the target's hours and then its day."""
    mean = reconciled.expected[-1, clock]
    hourly = _hourly(reconciled, variance[hour_of_clock])[:, clock]
    daily = _daily(reconciled, variance[-1]) * len(clock) / DAY
    return Spread(np.append(mean, mean.sum()), np.column_stack([hourly, daily]))


def _hourly(reconciled: Reconciled, variance: Floats) -> Floats:
    today = reconciled.expected[-1]
    load = np.maximum(reconciled.expected, _LEAST_LOAD * today.mean() + 1e-9)
    assumed = np.sqrt(variance + (_SHARED_BY_HOUR * load[-1]) ** 2)
    errors = reconciled.errors / (load / load[-1]) ** _GROWTH / assumed

    size = np.abs(errors) / _MEAN_ABSOLUTE
    overall = _shrunk_mean(nanstats.mean(size, 1), _SHAPE_DAYS, 1, _SIZE_PRIOR_DAYS)
    weights = fading(len(size), _SHAPE_DAYS)
    seen, counted = (_NEIGHBOURS @ (weights @ table) for table in (nanstats.fill(size, 0), ~np.isnan(size)))
    shape = (seen / overall + _SHAPE_PRIOR_DAYS) / (counted + _SHAPE_PRIOR_DAYS)
    lately = _shrunk_mean(nanstats.mean(size / shape, 1), _SIZE_DAYS, overall, _SIZE_PRIOR_DAYS)

    return load[-1] * _lognormal((assumed * shape * lately / load[-1]) ** 2)


def _daily(reconciled: Reconciled, variance: float) -> Floats:
    load = np.maximum(reconciled.expected.sum(axis=1), 1e-9)
    whole = np.isnan(reconciled.errors).mean(axis=1) < 0.25
    errors = np.where(whole, nanstats.mean(reconciled.errors, 1), np.nan) * DAY
    size = np.abs(errors) / np.maximum(load / load[-1], _LEAST_LOAD) ** _GROWTH / _MEAN_ABSOLUTE
    assumed = np.sqrt(variance + (_SHARED_BY_DAY * load[-1]) ** 2)
    sigma = _shrunk_mean(size, _TOTAL_DAYS, assumed, _TOTAL_PRIOR_DAYS)
    return load[-1] * _lognormal(np.array([sigma / load[-1]]) ** 2)[:, 0]


def _shrunk_mean(by_day: Floats, half_life: float, prior: float, prior_days: float) -> float:
    """Shrunk by factors, so that a prior several times too wide is soon forgotten."""
    weights = fading(len(by_day), half_life) * ~np.isnan(by_day)
    mean = weights @ nanstats.fill(by_day, 0) / (weights.sum() + 1e-12)
    trust = weights.sum() / (weights.sum() + prior_days)
    return float(max(mean, prior * _LEAST_OF_PRIOR) ** trust * prior ** (1 - trust))


def _lognormal(relative_variance: Floats) -> Floats:
    """p10, p50 and p90 of lognormals with mean 1, less that mean."""
    sigma = np.sqrt(np.log1p(relative_variance))
    return np.expm1(sigma * _SCORES[:, None] - sigma**2 / 2)
