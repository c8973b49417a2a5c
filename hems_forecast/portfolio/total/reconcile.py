"""This module reconciles the sum of the homes' forecasts with the total's own outlook.

Errors that all homes share survive the sum. A few hints predict them. Their weights start from
those that suited other portfolios, and move as far as this portfolio's recent errors bear out.
The fewer the homes, the more of an error is their own chance, which no hint predicts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, fading, running_mean
from hems_forecast.portfolio.total.drivers import Cause
from hems_forecast.portfolio.total.recent_totals import RecentTotals
from hems_forecast.portfolio.total.top_down import RunningMeans, outlook_of

# Each of `_hints` has a weight on the day's level, and one on the shape within the day.
_LEVEL_WEIGHTS = np.array([0.35, 0, 0, 0, 0.35, 0.05, 0.5, 0, 0.8, 0.2])
_SHAPE_WEIGHTS = np.array([0.45, -0.05, 0.1, 0, 0.4, 0.05, 0.4, 0, 0.45, 0.2])
_LEVEL_RIDGE, _SHAPE_RIDGE = 60, 200
_LEVEL_HALVED_AT, _SHAPE_HALVED_AT = 0.05, 0.11  # This relative chance error halves those weights.
_MEANS = 3  # This many hints come before those of the causes.
_DAYS = 57
_MEMORY_DAYS = 28
_LIMITS = 0.2, 5  # These are factors on the nearer of the two forecasts.


@dataclass(frozen=True, eq=False)
class Reconciled:
    """Tables are (days, 24) in kWh, with the target last."""

    expected: Floats
    gross: Floats  # Errors grow with this. It is the expected load, lifted clear of zero if there is export.
    errors: Floats  # These are NaN where unknown.
    by_weather: Floats  # This is how far the weather moved each day from the days before.


def reconcile(recent: RecentTotals, variance: Floats, site: Site) -> Reconciled:
    """Correct the sum of the homes' forecasts, for the target and for each day before it.

    `variance` is the sum of the homes' own, for each of the target's hours and then its day.
    """
    outlook = outlook_of(recent, site)
    size, days = outlook.size, slice(-_DAYS, None)
    middle = nanstats.fill(outlook.middle, recent.summed)
    summed = nanstats.fill(recent.summed, middle)
    hints = nanstats.fill(_hints(recent, summed, outlook) / size[..., None], 0)[days]
    missed = ((recent.actual - summed) / size)[days]
    unit = size[-1, 0]
    level_hints, level_missed = hints.mean(axis=1, keepdims=True), nanstats.mean(missed, 1)[:, None]
    level_weights = _LEVEL_WEIGHTS / (1 + variance[-1] / (DAY * unit * _LEVEL_HALVED_AT) ** 2)
    shape_weights = _SHAPE_WEIGHTS / (1 + variance[:-1].mean() / (unit * _SHAPE_HALVED_AT) ** 2)
    for weights in (level_weights, shape_weights):
        # Sunlight on panels counts in full, however few the homes. The first hint holds a part of it.
        weights[_MEANS + Cause.PANELS] = 1 - weights[0]
    level = _corrections(level_hints, level_missed, level_weights, _LEVEL_RIDGE)
    shape = _corrections(hints - level_hints, missed - level_missed, shape_weights, _SHAPE_RIDGE)

    # With twice the largest recent export added, the load is positive again and the limits make sense.
    lift = 2 * nanstats.fill(recent.exported[-_MEMORY_DAYS:], 0).max(axis=0)
    summed, middle = summed[days] + lift, middle[days] + lift
    low = _LIMITS[0] * np.maximum(np.minimum(summed, middle), 0.1 * summed)
    high = _LIMITS[1] * np.maximum(summed, middle)
    gross = np.clip(summed + (level + shape) * size[days], low.clip(0), high.clip(0))
    by_weather = outlook.effects[days, :, [Cause.WARMTH, Cause.SUN, Cause.PANELS]].sum(axis=-1)
    return Reconciled(gross - lift, gross, recent.actual[days] - gross + lift, by_weather)


def _hints(recent: RecentTotals, summed: Floats, outlook: RunningMeans) -> Floats:
    """Give what may predict the sum's error, (days, 24, hints) in kWh."""
    missed = recent.actual - summed
    usual = recent.grid.last_known(running_mean(missed, 7) * _trust(missed))
    lately = _last_hours(recent.grid, recent.actual - outlook.middle)
    means = [outlook.middle - summed, outlook.quick - outlook.middle, outlook.slow - outlook.middle]
    return np.dstack([*means, outlook.effects, usual, lately])


def _trust(errors: Floats) -> Floats:
    """A mean of a few days' errors is shrunk towards zero."""
    days = np.minimum(np.cumsum(~np.isnan(errors), axis=0), 10)
    return days / (days + 2)


def _last_hours(grid: DayGrid, errors: Floats) -> Floats:
    """Carry the errors of the last hours before each day's origin into that day, fading."""
    hours_ago = grid.origin - grid.last_known(grid.hours.astype(float))[-1]
    weights = 0.5 ** (np.minimum(hours_ago - hours_ago.min(), DAY) / 3)
    last = grid.last_known(nanstats.fill(errors, 0)) @ weights / weights.sum()
    return last[:, None] * 0.5 ** ((grid.hours[-1] - grid.origin) / 8)


def _corrections(hints: Floats, missed: Floats, weights: Floats, ridge: float) -> Floats:
    """Fit a ridge regression towards `weights`, in which a wild day counts for less."""
    left: Floats = missed - hints @ weights
    counts = fading(len(left), _MEMORY_DAYS)[:, None] * ~np.isnan(left)
    left = nanstats.fill(left, 0)
    noise = np.sqrt((counts * left**2).sum() / (counts.sum() + 1e-9)) + 1e-6
    weighted = hints * (counts / np.maximum(np.abs(left) / noise, 1))[..., None]
    gram = np.tensordot(weighted, hints, axes=([0, 1], [0, 1])) + ridge * noise**2 * np.eye(len(weights))
    return hints @ (weights + np.linalg.solve(gram, np.tensordot(left, weighted, axes=2)))
