"""The total forecast from its own history, the weather and the calendar, without the homes.

Every past day gets the forecast that it would have had, so that its errors can be learnt from.
"""

from __future__ import annotations

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, degree_hours, fading, neighbouring_hours

_QUICK_DAYS, _FIT_DAYS, _SLOW_DAYS = 1, 3, 6  # half-lives of the running means
_MEMORY_DAYS = 28
_EXPECTED_SLOPES = np.array([0.05, 0.05, 0])  # for heating, cooling and a day off
_SHARED_RIDGE = 10
_HOURLY_RIDGE = np.diag([20, 20, 5])
_NEIGHBOURS = neighbouring_hours(0.3)


def outlooks(actual: Floats, horizon: DayGrid, site: Site) -> tuple[Floats, Floats]:
    """A quick and a slow running mean of (days, 24) loads near 1, each moved to its day's conditions."""
    known = ~np.isnan(actual)
    drivers = np.dstack([*degree_hours(site.weather, horizon.grid), site.calendar.is_day_off(horizon.grid)])

    def against_recent(half_life: float) -> tuple[Floats, Floats]:
        changes = [
            driver - _running_mean(driver, known & ~np.isnan(driver), horizon, half_life)
            for driver in np.moveaxis(drivers, -1, 0)
        ]
        return _running_mean(actual, known, horizon, half_life), nanstats.fill(np.dstack(changes), 0)

    recent, changes = against_recent(_FIT_DAYS)
    slopes = _slopes(changes, actual - recent, np.sqrt(nanstats.fill(nanstats.mean(actual[-15:], 0), 1)))
    quick, slow = (
        recent + (changes * slopes).sum(axis=-1)
        for recent, changes in map(against_recent, (_QUICK_DAYS, _SLOW_DAYS))
    )
    return quick, slow


def _running_mean(table: Floats, known: Bools, horizon: DayGrid, half_life: float) -> Floats:
    weights = np.tril(0.5 ** (np.abs(np.subtract.outer(*[np.arange(len(table))] * 2)) / half_life))
    counted = weights @ known
    means = weights @ np.where(known, table, 0) / np.where(counted > 0, counted, np.nan)
    return horizon.last_known(means, np.nan)


def _slopes(changes: Floats, surprise: Floats, profile: Floats) -> Floats:
    """(days, 24, drivers), each day's fitted on the other days.

    One slope serves all hours, and each hour departs from it as far as its data bear out: heating
    on a timer answers the cold in a few hours only.
    """
    days, _, drivers = changes.shape
    known = ~np.isnan(surprise)
    changes, surprise = changes * known[..., None], nanstats.fill(surprise, 0)
    noise = np.sqrt((surprise**2).sum() / max(known.sum(), 1)) + 1e-6
    others = fading(days, _MEMORY_DAYS) * (1 - np.eye(days))
    gram = np.tensordot(others, changes[..., None] * changes[..., None, :], axes=1)
    cross = np.tensordot(others, changes * surprise[..., None], axes=1)[..., None]

    ridge = _SHARED_RIDGE * noise
    shared = np.linalg.solve(
        np.einsum("dhij,h->dij", gram, profile**2) + ridge * np.eye(drivers),
        np.einsum("dhij,h->dij", cross, profile) + ridge * _EXPECTED_SLOPES[:, None],
    )
    shared[:, :2] = np.maximum(shared[:, :2], 0)
    by_hour = shared[:, None] * profile[:, None, None]

    def smoothed(sums: Floats) -> Floats:
        return (_NEIGHBOURS @ sums.reshape(days, DAY, -1)).reshape(sums.shape)

    own = np.linalg.solve(smoothed(gram) + noise * _HOURLY_RIDGE, smoothed(cross - gram @ by_hour))
    return (by_hour + own)[..., 0]
