"""This module resamples what a meter said to hours, and keeps the quarter-hours as shares of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints
from hems_forecast.core.quarters import NO_QUARTERS, QUARTERS, Quarters
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.metering.metered import MIN_SHARE, Metered, Role


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel is the hourly energy that flowed one way through one meter."""

    series: LoadSeries
    role: Role
    partial_hours: Ints  # These were scaled up from the part of them that was measured.

    @property
    def name(self) -> str:
        return self.series.name

    def with_kwh(self, kwh: Floats) -> Channel:
        return replace(self, series=replace(self.series, kwh=kwh))


def resampled(runs: Sequence[Metered], home: str) -> Channel:
    """Join the runs of one channel, which may differ in step and may overlap.

    The run that measured most of an hour gives its energy. Of equal runs the coarser wins, because
    that is the one that users correct in Home Assistant. The finest run gives the hour's shape.
    """
    first = runs[0]
    runs = sorted((run for run in runs if len(run.kwh)), key=lambda run: -run.step_minutes)
    start, end = min((run.start for run in runs), default=0), max((run.end for run in runs), default=0)
    kwh, share = np.zeros(end - start), np.zeros(end - start)
    for run in runs:
        span = slice(run.start - start, run.end - start)
        own_share = _by_hour(run, run.share).mean(axis=1).round(9)
        kwh[span] = np.where(own_share > share[span], _by_hour(run, run.kwh).sum(axis=1), kwh[span])
        share[span] = np.maximum(own_share, share[span])
    kind = SeriesKind.SOLAR if first.role == "solar" else SeriesKind.APPLIANCE
    series = LoadSeries(first.channel, start, _scaled_up(kwh, share), home, kind, _quarters(runs))
    return Channel(series, first.role, start + np.flatnonzero((share >= MIN_SHARE) & (share < 1)))


def _quarters(runs: Sequence[Metered]) -> Quarters:
    if not (fine := [run for run in runs if run.step_minutes < 60]):
        return NO_QUARTERS
    start: Hour = min(run.start for run in fine)
    kwh = np.full((max(run.end for run in fine) - start, QUARTERS), np.nan)
    steps = np.full(len(kwh), 60)
    for run in fine:
        own = _scaled_up(_by_hour(run, run.kwh), _by_hour(run, run.share))
        complete = np.flatnonzero(~np.isnan(own).any(axis=1))
        kwh[run.start - start + complete] = np.repeat(own[complete], QUARTERS // run.steps_per_hour, axis=1)
        steps[run.start - start + complete] = run.step_minutes
    return Quarters.of(start, kwh, steps)


def _by_hour(run: Metered, values: Floats) -> Floats:
    if lacking := -len(values) % run.steps_per_hour:
        values = np.append(values, np.zeros(lacking))
    return values.reshape(-1, run.steps_per_hour)


def _scaled_up(kwh: Floats, share: Floats) -> Floats:
    return np.where(share >= MIN_SHARE, kwh / np.maximum(share, MIN_SHARE), np.nan)
