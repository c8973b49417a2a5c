"""This module scores a portfolio's backtest, beside yesterday's load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.scores import inside
from hems_forecast.portfolio.result import DayForecast

_STEPS = {60: "hours", 30: "half-hours", 15: "quarter-hours"}
_ONE_SIGMA = 0.158655, 0.841345


@dataclass(frozen=True)
class Errors:
    """Errors judge the median. `median_relative` and `inside_68` are the measures of Mey et al."""

    count: int
    mae: float
    mae_of_yesterday: float
    median_relative: float
    inside_80: float
    inside_68: float

    @property
    def against_yesterday(self) -> float:
        return self.mae / self.mae_of_yesterday if self.mae_of_yesterday else float("nan")


def score(days: Sequence[DayForecast]) -> dict[str, Errors]:
    """Give the errors of the `hours`, or of shorter steps, and of the `days`, where any were measured."""
    columns = [_columns(day) for day in days if day.actual is not None and day.yesterday is not None]
    found = {}
    for name, part in ((_STEPS[days[0].step_minutes if days else 60], slice(-1)), ("days", slice(-1, None))):
        table = np.hstack([np.empty((7, 0)), *(own[:, part] for own in columns)])
        if (known := ~np.isnan(table).any(axis=0)).any():
            found[name] = _errors(*table[:, known])
    return found


def _columns(day: DayForecast) -> Floats:
    band = day.band
    return np.array(
        [day.actual, day.yesterday, band.p10, band.p50, band.p90, *map(band.quantile, _ONE_SIGMA)]
    )


def _errors(
    actual: Floats, yesterday: Floats, p10: Floats, p50: Floats, p90: Floats, p16: Floats, p84: Floats
) -> Errors:
    miss = np.abs(actual - p50)
    return Errors(
        count=len(actual),
        mae=float(miss.mean()),
        mae_of_yesterday=float(np.abs(actual - yesterday).mean()),
        median_relative=float(np.median(miss / np.maximum(np.abs(actual), 1e-9))),
        inside_80=inside(actual, p10, p90),
        inside_68=inside(actual, p16, p84),
    )
