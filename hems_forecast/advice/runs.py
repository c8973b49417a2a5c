"""This module learns an appliance's usual run from its meter."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.rhythm import running_above

LONGEST_HOURS = 16
_FEWEST_RUNS = 3
_SMALLEST_KWH, _SMALLEST_KW = 0.2, 0.15  # A kettle or a television is not worth moving.
_BLIP_SHARE = 0.15  # A rinse or a display that lights up uses less than this share of a full run.


@dataclass(frozen=True, eq=False)
class Run:
    """A run uses these `kwh` in each quarter-hour from its start.

    >>> Run.even(kwh=1.0, hours=0.625).kwh.tolist()
    [0.4, 0.4, 0.2]
    """

    kwh: Floats

    @classmethod
    def even(cls, kwh: float, hours: float) -> Run:
        quarters = hours * QUARTERS
        return cls(kwh / quarters * np.minimum(quarters - np.arange(ceil(quarters)), 1))

    @property
    def hours(self) -> float:
        return len(self.kwh) / QUARTERS


def usual_run(series: LoadSeries, deferrable: bool = False) -> Run | None:
    """Learn the usual run of the last twelve weeks, or give None for a load that has none worth moving."""
    hours = series.hours[-MEMORY_DAYS * DAY :]
    kwh = series.at(hours)
    if not series.is_appliance or (above := running_above(kwh)) is None:
        return None
    quarters = kwh[:, None] * series.quarters.at(hours)[0]
    edges = np.flatnonzero(np.diff(kwh > above, prepend=False, append=False)).reshape(-1, 2)
    # A run beside a missing hour, or at the end of the readings, may have been cut short.
    known = ~np.isnan(np.concatenate([[np.nan], kwh, [np.nan]]))
    runs = [
        _without_idle_ends(quarters[first:end].ravel(), above / QUARTERS)
        for first, end in edges
        if known[first] and known[end + 1] and end - first <= LONGEST_HOURS
    ]
    if runs:
        full = np.quantile([run.sum() for run in runs], 0.9)
        runs = [run for run in runs if run.sum() >= _BLIP_SHARE * full]
    if len(runs) < _FEWEST_RUNS:
        return None
    length = ceil(np.median([len(run) for run in runs]))
    usual = np.median([run.sum() for run in runs]) * np.mean([_shares(run, length) for run in runs], axis=0)
    worth_moving = usual.sum() >= _SMALLEST_KWH and usual.max() * QUARTERS >= _SMALLEST_KW
    return Run(usual) if worth_moving or deferrable else None


def _without_idle_ends(kwh: Floats, above: float) -> Floats:
    running = np.flatnonzero(kwh >= min(above, kwh.max()))
    return kwh[running[0] : running[-1] + 1]


def _shares(kwh: Floats, length: int) -> Floats:
    """Stretch a run to `length` quarter-hours, and give each one's share of its energy."""
    done = np.append(0, np.cumsum(kwh)) / kwh.sum()
    return np.diff(np.interp(np.linspace(0, len(kwh), length + 1), np.arange(len(done)), done))
