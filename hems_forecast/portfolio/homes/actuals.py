"""This module adds up what the members used on a day, for scoring a forecast of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hems_forecast.core.hours import Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.homes.group_sums import GroupSums, Sums
from hems_forecast.portfolio.target import Target

_MOST_UNMEASURED = 0.1  # Beyond this share of a step's load, what happened is left blank.


def add_actuals(
    sums: GroupSums,
    group: Ints,
    series: Sequence[LoadSeries],
    usual: Floats,
    target: Target,
    step: int,
    sign: int,
) -> None:
    """Add the day's readings of some series. A missing hour counts as the series' `usual` (series, 24)."""
    measured = np.array([own.at(target.hours) for own in series])
    kwh = nanstats.fill(measured, usual[:, target.clock])
    sums.add_homes(group, actual=sign * kwh, gross=kwh, unmeasured=kwh * np.isnan(measured))
    if step < 60:
        fine = np.array([own.in_steps(target.hours, step) for own in series])
        even = kwh[..., None] * step / 60
        sums.add_homes(
            group, "step_", actual=sign * nanstats.fill(fine, even), unmeasured=even * np.isnan(fine)
        )


def actual_of(sums: Sums, step: int) -> Floats | None:
    """Give each step's kWh and then the day's, with NaN where too much of it was not measured."""
    if "actual" not in sums:
        return None
    # A member that never gave a reading counts as an average one, all of it unmeasured.
    unknown = float(sums.get("unknown", 0))
    unknown /= max(float(sums["homes"]) - unknown, 1)
    most = (_MOST_UNMEASURED * (1 + unknown) - unknown) * sums["gross"]
    hourly = np.where(sums["unmeasured"] > most, np.nan, sums["actual"] * (1 + unknown))
    if step == 60:
        return np.append(hourly, hourly.sum())
    blank = sums["step_unmeasured"] > most[:, None] * step / 60
    return np.append(np.where(blank, np.nan, sums["step_actual"] * (1 + unknown)), hourly.sum())
