"""This module gives what the home has used and made so far in the running hour."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Hour
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, SOLAR
from hems_forecast.metering.balance import Balance, combined
from hems_forecast.metering.channel import resampled
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.trust.directions import one_way


def so_far(running: Sequence[Metered], hour: Hour, deferrable: Collection[str] = ()) -> list[Metered]:
    """Balance the running hour's readings, and give each series by the quarter-hour.

    The result has a run for each load, for `household` and `base_load`, and one with the role `solar`.
    A series is left out if one of its meters has measured nothing, so leave idle meters out of `running`.
    """
    runs = [_by_quarter(run.between(hour, hour + 1), hour) for run in running]
    shares = {run.channel: run.share for run in runs}
    # The balance works on whole steps, so each quarter's mean power stands in for the energy of an hour.
    powers = [
        Metered.whole(run.channel, run.role, 0, run.kwh / np.where(run.share > 0, run.share, np.nan))
        for run in runs
    ]
    channels = [resampled([run], "") for run in one_way(powers)[0]]
    series = {one.name: (one.series, shares[one.name]) for one in channels if one.role == "load"}
    flows = [run.share for run in runs if run.role != "load"]
    if HOUSEHOLD not in series and (balance := Balance.of(channels)):
        series[HOUSEHOLD] = balance.household(), np.min(flows, axis=0)
    if HOUSEHOLD in series and deferrable and all(name in series for name in deferrable):
        parts, part_shares = zip(*(series[name] for name in (HOUSEHOLD, *deferrable)), strict=True)
        series[BASE_LOAD] = combined(BASE_LOAD, parts[:1], parts[1:]), np.min(part_shares, axis=0)
    found = [(name, "load", *both) for name, both in series.items()]
    if panels := [one for one in channels if one.role == "solar"]:
        share = np.min([shares[one.name] for one in panels], axis=0)
        found.append((SOLAR, "solar", combined(SOLAR, [one.series for one in panels]), share))
    return [
        Metered(name, role, hour, 15, np.nan_to_num(power.kwh) * known, known)  # type: ignore[arg-type]
        for name, role, power, share in found
        if (known := np.where(np.isnan(power.kwh), 0, share)).any()
    ]


def _by_quarter(run: Metered, hour: Hour) -> Metered:
    """A coarser step is taken to have been measured from its start, at a steady power."""
    kwh, share = np.zeros((2, run.steps_per_hour))
    kwh[: len(run.kwh)], share[: len(run.share)] = run.kwh, run.share
    parts = QUARTERS // run.steps_per_hour
    measured = np.clip(share[:, None] * parts - np.arange(parts), 0, 1)
    split = kwh[:, None] * measured / np.maximum(measured.sum(axis=1, keepdims=True), 1e-9)
    return replace(run, start=hour, step_minutes=15, kwh=split.ravel(), share=measured.ravel())
