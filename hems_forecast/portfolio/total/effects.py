"""This module learns from a total's own history how much the calendar and the weather move it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import fading, neighbouring_hours, running_mean
from hems_forecast.portfolio.total.drivers import Driver

_FOLDS = 5
_TREND_DAYS, _MEMORY_DAYS = 5, 90  # half-lives
_NEIGHBOURS = neighbouring_hours(0.3)


def fit_slopes(load: Floats, values: Floats, drivers: Sequence[Driver], profile: Floats) -> Floats:
    """Fit (days, 24) loads near 1 to the drivers' (days, 24, drivers) values, and give slopes of that shape.

    One slope serves all hours, in step with the `profile`, and each hour departs from it as far as
    its data bear out: heating on a timer answers the cold in a few hours only. The last day's slopes
    are fitted on all days, and each earlier day's without that day, so that its errors are honest.
    """
    days = len(values)
    known = ~np.isnan(load)
    # Only changes against the days around count, so that a season's drift is not put down to a driver.
    table = np.where(known[..., None], np.dstack([values, load]), np.nan)
    table = nanstats.fill(table - running_mean(table, _TREND_DAYS, both_ways=True), 0)
    by_day = np.sqrt((table[..., -1] ** 2).sum(axis=1) / np.maximum(known.sum(axis=1), 1))
    weights = fading(days, _MEMORY_DAYS) * known.any(axis=1)
    noise = np.sqrt(weights @ by_day**2 / (weights.sum() + 1e-9)) + 1e-6
    weights /= np.maximum(by_day / (1.5 * noise), 1)  # A wild day counts for less.

    fold = np.arange(days) % _FOLDS
    weighted = (table * np.sqrt(weights)[:, None, None]).transpose(1, 0, 2)
    parts = np.stack([own.mT @ own for own in (weighted[:, number::_FOLDS] for number in range(_FOLDS))])
    sums = parts.sum(axis=0) - np.concatenate([parts, np.zeros_like(parts[:1])])
    gram, cross = sums[..., :-1, :-1], sums[..., :-1, -1:]
    fold[-1] = _FOLDS

    expected, ridge, hourly_ridge = np.array([[own.slope, own.ridge, own.hourly_ridge] for own in drivers]).T
    shared = np.linalg.solve(
        np.einsum("fhij,h->fij", gram, profile**2) + np.diag(noise * ridge),
        np.einsum("fhij,h->fij", cross, profile) + (noise * ridge * expected)[:, None],
    )
    by_hour = shared[:, None] * profile[:, None, None]

    def smoothed(sums: Floats) -> Floats:
        return (_NEIGHBOURS @ sums.reshape(len(sums), DAY, -1)).reshape(sums.shape)

    own = np.linalg.solve(smoothed(gram) + np.diag(noise * hourly_ridge), smoothed(cross - gram @ by_hour))
    return (by_hour + own)[fold, ..., 0]
