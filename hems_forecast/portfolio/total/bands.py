"""This module works out how wide a portfolio's band must be.

The homes' own variances give the part that averages out. What homes and hours share does not, and
shows only in the total's errors, so those set the width as soon as there are a few days of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import fading, neighbouring_hours
from hems_forecast.portfolio.result import BAND_LEVELS, Band
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.total.reconcile import Reconciled

_SCORES = ndtri(BAND_LEVELS)
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal
_SHARED_BY_HOUR, _SHARED_BY_DAY = 0.06, 0.03  # This error is assumed until the portfolio shows its own.
_UNPROVEN_BY_HOUR, _UNPROVEN_BY_DAY = 0.12, 0.08  # This one is assumed for homes that cannot be reconciled.
_UNPROVEN_CORRELATION = 0.5
_GROWTH = 0.7  # Errors grow with this power of the load.
_SHAPE_DAYS, _SIZE_DAYS, _TOTAL_DAYS = 21, 5, 10  # half-lives
_SHAPE_PRIOR_DAYS, _SIZE_PRIOR_DAYS, _TOTAL_PRIOR_DAYS = 20, 0.5, 1
_NEIGHBOURS = neighbouring_hours(0.4)
_LEAST_OF_PRIOR = 0.02
_LEAST_LOAD = 0.1  # of the day's mean
_DAYS_PER_FREEDOM = 2  # Errors last for days, so this many days tell as much as one independent day.


@dataclass(frozen=True, eq=False)
class Spread:
    """This is a mean, (steps + 1,), and how far p10, p50 and p90 lie from it, (3, steps + 1).

    The last entry is the whole day's.
    """

    mean: Floats
    offsets: Floats

    def plus(self, other: Spread) -> Spread:
        """Add other homes, whose errors are partly the same."""
        own, theirs = (spread.offsets - spread.offsets[1] for spread in (self, other))
        width = np.sqrt(own**2 + theirs**2 + 2 * _UNPROVEN_CORRELATION * own * theirs)
        their_share = np.abs(other.mean) / (np.abs(self.mean) + np.abs(other.mean) + 1e-12)
        middle = self.offsets[1] + other.offsets[1] * their_share
        return Spread(self.mean + other.mean, middle + np.sign(_SCORES)[:, None] * width)

    def widened(self, variance: Floats) -> Spread:
        """Add an error of this variance that is independent of the rest."""
        apart = np.sqrt((self.offsets - self.offsets[1]) ** 2 + variance * _SCORES[:, None] ** 2)
        return Spread(self.mean, self.offsets[1] + np.sign(_SCORES)[:, None] * apart)

    def band(self, signed: bool) -> Band:
        mean, edges = self.mean, np.sort(self.mean + self.offsets, axis=0)
        p10, p50, p90 = edges if signed else edges.clip(0)
        return Band(mean if signed else mean.clip(0), p10, p50, p90, signed)


def assumed_spread(imported: Floats, exported: Floats, variance: Floats) -> Spread:
    """Give homes with no record of errors a lognormal with their own variance and a shared part."""
    shared = np.append(np.full(len(imported) - 1, _UNPROVEN_BY_HOUR), _UNPROVEN_BY_DAY)
    gross = imported + exported
    return Spread(imported - exported, gross * _lognormal(variance / (gross**2 + 1e-12) + shared**2))


def learnt_spread(reconciled: Reconciled, variance: Floats, target: Target, blind: Floats) -> Spread:
    """Size the band by the errors of the last weeks.

    `variance` is the sum of the homes' own, for each of the target's hours and then its day.
    `blind` is 1 for each of those hours that has no weather.
    """
    mean = reconciled.expected[-1, target.clock]
    hourly = _hourly(reconciled, variance[target.hour_of_clock])[:, target.clock]
    daily = _daily(reconciled, variance[-1]) * len(mean) / DAY
    spread = Spread(np.append(mean, mean.sum()), np.column_stack([hourly, daily]))
    # The past errors were made with the weather known. Without it, its usual effect is an error too.
    effects = reconciled.by_weather[:-1, target.clock] * blind
    weights = fading(len(effects), _TOTAL_DAYS) * ~np.isnan(reconciled.errors[:-1]).all(axis=1)
    return spread.widened(
        weights @ np.column_stack([effects, effects.sum(axis=1)]) ** 2 / (weights.sum() + 1e-9)
    )


def _hourly(reconciled: Reconciled, variance: Floats) -> Floats:
    load = np.maximum(reconciled.gross, _LEAST_LOAD * reconciled.gross[-1].mean() + 1e-9)
    assumed = np.sqrt(variance + (_SHARED_BY_HOUR * load[-1]) ** 2) * (load / load[-1]) ** _GROWTH

    size = np.abs(reconciled.errors) / assumed / _MEAN_ABSOLUTE
    overall = _shrunk_mean(nanstats.mean(size, 1), _SHAPE_DAYS, 1, _SIZE_PRIOR_DAYS)
    weights = fading(len(size), _SHAPE_DAYS)
    seen, counted = (_NEIGHBOURS @ (weights @ table) for table in (nanstats.fill(size, 0), ~np.isnan(size)))
    shape = (seen / overall + _SHAPE_PRIOR_DAYS) / (counted + _SHAPE_PRIOR_DAYS)
    lately = _shrunk_mean(nanstats.mean(size / shape, 1), _SIZE_DAYS, overall, _SIZE_PRIOR_DAYS)

    return load[-1] * _lognormal((assumed[-1] * shape * lately / load[-1]) ** 2)


def _daily(reconciled: Reconciled, variance: float) -> Floats:
    load = np.maximum(reconciled.gross.sum(axis=1), 1e-9)
    whole = np.isnan(reconciled.errors).mean(axis=1) < 0.25
    errors = np.where(whole, nanstats.mean(reconciled.errors, 1), np.nan) * DAY
    assumed = np.sqrt(variance + (_SHARED_BY_DAY * load[-1]) ** 2)
    assumed = assumed * np.maximum(load / load[-1], _LEAST_LOAD) ** _GROWTH
    sigma = assumed[-1] * _shrunk_mean(
        np.abs(errors) / assumed / _MEAN_ABSOLUTE, _TOTAL_DAYS, 1, _TOTAL_PRIOR_DAYS
    )
    # A width that rests on a few days is itself uncertain, which Student's t allows for.
    freedom = 2 + fading(len(whole), _TOTAL_DAYS) @ whole / _DAYS_PER_FREEDOM
    sigma *= stdtrit(freedom, BAND_LEVELS[-1]) / _SCORES[-1]
    return load[-1] * _lognormal(np.array([sigma / load[-1]]) ** 2)[:, 0]


def _shrunk_mean(by_day: Floats, half_life: float, prior: float, prior_days: float) -> float:
    """Shrink by factors, so that a prior several times too wide is soon forgotten."""
    weights = fading(len(by_day), half_life) * ~np.isnan(by_day)
    mean = weights @ nanstats.fill(by_day, 0) / (weights.sum() + 1e-12)
    trust = weights.sum() / (weights.sum() + prior_days)
    return float(max(mean, prior * _LEAST_OF_PRIOR) ** trust * prior ** (1 - trust))


def _lognormal(relative_variance: Floats) -> Floats:
    """Give p10, p50 and p90 of lognormals with mean 1, less that mean."""
    sigma = np.sqrt(np.log1p(relative_variance))
    return np.expm1(sigma * _SCORES[:, None] - sigma**2 / 2)
