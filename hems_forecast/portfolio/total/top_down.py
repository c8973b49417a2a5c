"""This module forecasts the total from its own history, the weather and the calendar, without the homes.

Every past day gets the forecast that it would have had, so that its errors can be learnt from.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import running_mean
from hems_forecast.portfolio.total.drivers import Cause, drivers
from hems_forecast.portfolio.total.effects import fit_slopes
from hems_forecast.portfolio.total.recent_totals import RecentTotals

_QUICK_DAYS, _MIDDLE_DAYS, _SLOW_DAYS, _SIZE_DAYS = 1, 3, 10, 7  # half-lives of the running means


@dataclass(frozen=True, eq=False)
class RunningMeans:
    """These are three running means, each moved to its day's conditions, in kWh and shaped (days, 24)."""

    quick: Floats
    middle: Floats
    slow: Floats
    effects: Floats  # This is what each `Cause` added to the middle one, on a last axis.
    size: Floats  # This is the usual hour's import plus export, (days, 1).


def outlook_of(recent: RecentTotals, site: Site) -> RunningMeans:
    grid, gross = recent.grid, recent.gross
    least = 1e-9 + 0.05 * nanstats.fill(nanstats.mean(gross, (0, 1)), 0)

    def usual(table: Floats, half_life: float = _SIZE_DAYS) -> Floats:
        return grid.last_known(running_mean(table, half_life), np.nan)

    around = np.fmax(nanstats.mean(running_mean(gross, _SIZE_DAYS, both_ways=True), 1)[:, None], least)
    size = np.fmax(nanstats.fill(nanstats.mean(usual(gross), 1)[:, None], around), least)
    profile = np.sqrt(nanstats.fill(nanstats.mean((gross / around)[-15:], 0), 1))
    listed = drivers(site, grid.hours, nanstats.fill(usual(recent.exported), 0) / size)
    values = np.dstack([driver.values for driver in listed])
    slopes = fit_slopes(recent.actual / around, values, listed, profile) * size[..., None]
    measured = np.where(np.isnan(recent.actual)[..., None], np.nan, np.dstack([values, recent.actual]))
    causes = np.eye(len(Cause))[[driver.cause for driver in listed]]

    def moved(half_life: float) -> tuple[Floats, Floats]:
        means = usual(measured, half_life)
        effects = (nanstats.fill(values - means[..., :-1], 0) * slopes) @ causes
        return means[..., -1] + effects.sum(axis=-1), effects

    middle, effects = moved(_MIDDLE_DAYS)
    return RunningMeans(moved(_QUICK_DAYS)[0], middle, moved(_SLOW_DAYS)[0], effects, size)
