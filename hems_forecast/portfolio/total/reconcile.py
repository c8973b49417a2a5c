"""Reconcile the sum of the homes' forecasts with the total's own history and the weather.

Errors that all homes share survive the sum. A few hints predict them; their weights start from
those that suited other portfolios, and move as far as this portfolio's recent errors bear out.
The fewer the homes, the more of an error is their own chance, which no hint predicts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, fading
from hems_forecast.portfolio.total.recent_totals import RecentTotals
from hems_forecast.portfolio.total.top_down import outlooks

# A weight for each of `_hints`: on the day's level, and on the shape within the day.
_LEVEL_WEIGHTS = np.array([0.45, 0.05, 0.45, 0.3, 0.5])
_SHAPE_WEIGHTS = np.array([0.5, -0.25, 0.25, 0.25, 0.3])
_LEVEL_RIDGE, _SHAPE_RIDGE = 60, 200
_LEVEL_HALVED_AT, _SHAPE_HALVED_AT = 0.1, 0.15  # the relative chance error that halves those weights
_MEMORY_DAYS = 28
_LIMITS = 0.2, 5  # as factors on the nearer of the two forecasts


@dataclass(frozen=True, eq=False)
class Reconciled:
    """(days, 24) in kWh, the target last. `errors` are those of the past days, NaN where unknown."""

    expected: Floats
    errors: Floats


def reconcile(recent: RecentTotals, variance: Floats, site: Site) -> Reconciled:
    """`variance` is the sum of the homes' own, for each of the target's hours and then its day."""
    unit = recent.summed[-1].mean() + 1e-9
    actual, horizon = recent.actual / unit, recent.horizon
    quick, slow = outlooks(actual, horizon, site)
    outlook = nanstats.fill((quick + slow) / 2, recent.summed / unit)
    summed = nanstats.fill(recent.summed / unit, outlook)
    hints = nanstats.fill(
        np.dstack([outlook - summed, quick - slow, *_hints(actual, summed, outlook, horizon)]), 0
    )
    missed = actual - summed
    level_hints, level_missed = hints.mean(axis=1, keepdims=True), nanstats.mean(missed, 1)[:, None]
    level_weights = _LEVEL_WEIGHTS / (1 + variance[-1] / (DAY * unit * _LEVEL_HALVED_AT) ** 2)
    shape_weights = _SHAPE_WEIGHTS / (1 + variance[:-1].mean() / (unit * _SHAPE_HALVED_AT) ** 2)
    level = _corrections(level_hints, level_missed, level_weights, _LEVEL_RIDGE)
    shape = _corrections(hints - level_hints, missed - level_missed, shape_weights, _SHAPE_RIDGE)
    low = _LIMITS[0] * np.maximum(np.minimum(summed, outlook), 0.1 * summed)
    expected = np.clip(
        summed + level + shape, np.maximum(low, 0), _LIMITS[1] * np.maximum(summed, outlook).clip(0)
    )
    return Reconciled(expected * unit, (actual - expected) * unit)


def _hints(actual: Floats, summed: Floats, outlook: Floats, horizon: DayGrid) -> list[Floats]:
    """The sum's usual error by the hour, and the outlook's on that weekday and in the last hours."""
    apart = np.subtract.outer(*[np.arange(len(actual))] * 2)
    earlier = apart >= horizon.age.max()

    def shrunk_mean(errors: Floats, weights: Floats) -> Floats:
        return weights @ nanstats.fill(errors, 0) / (weights @ ~np.isnan(errors) + 2)

    usual = shrunk_mean(actual - summed, earlier * 0.5 ** (np.abs(apart) / 7))
    weekday = shrunk_mean(actual - outlook, (earlier & (apart % 7 == 0)) * 0.5 ** (np.abs(apart) / 28))
    hours_ago = horizon.origin - horizon.last_known(horizon.grid.astype(float))[-1]
    lately = 0.5 ** (np.minimum(hours_ago - hours_ago.min(), 24) / 3)
    last = horizon.last_known(nanstats.fill(actual - outlook, 0)) @ lately / lately.sum()
    return [usual, weekday, last[:, None] * 0.5 ** ((horizon.grid[-1] - horizon.origin) / 8)]


def _corrections(hints: Floats, missed: Floats, weights: Floats, ridge: float) -> Floats:
    """Ridge regression towards `weights`, in which a wild day counts for less."""
    left: Floats = missed - hints @ weights
    counts = fading(len(left), _MEMORY_DAYS)[:, None] * ~np.isnan(left)
    left = nanstats.fill(left, 0)
    noise = np.sqrt((counts * left**2).sum() / (counts.sum() + 1e-9)) + 1e-6
    weighted = hints * (counts / np.maximum(np.abs(left) / noise, 1))[..., None]
    gram = np.tensordot(weighted, hints, axes=([0, 1], [0, 1])) + ridge * noise**2 * np.eye(len(weights))
    return hints @ (weights + np.linalg.solve(gram, np.tensordot(left, weighted, axes=2)))
