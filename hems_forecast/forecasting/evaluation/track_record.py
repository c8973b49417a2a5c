"""This module keeps past day-ahead forecasts beside what happened."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Hour, Ints
from hems_forecast.forecasting.evaluation.backtest import Backtest
from hems_forecast.forecasting.scores import BAND_LEVELS

DRIFT_RATIO = 1.5
_DRIFT_HOURS = 4 * DAY


@dataclass(frozen=True)
class TrackRecord:
    """A record has one forecast for each of `hours`. `actual` is NaN where there is no reading.

    An hour is `replayed` if its forecast was worked out later, from the readings before it.
    """

    hours: Ints
    actual: Floats
    mean: Floats
    p10: Floats
    p50: Floats
    p90: Floats
    replayed: Bools = field(default_factory=lambda: np.ones(1, dtype=bool))

    def __post_init__(self) -> None:
        object.__setattr__(self, "replayed", np.broadcast_to(self.replayed, self.hours.shape))

    @classmethod
    def of(cls, run: Backtest) -> TrackRecord:
        hours = run.origins[:, None] + np.arange(run.actual.shape[1])
        p10, p50, p90 = (run.forecast.quantile(level).ravel() for level in BAND_LEVELS)
        return cls(hours.ravel(), run.actual.ravel(), run.forecast.mean.ravel(), p10, p50, p90)

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, keep: Bools) -> TrackRecord:
        return TrackRecord(*(column[keep] for column in vars(self).values()))

    def scored(self, start: Hour, end: Hour) -> TrackRecord:
        """Give the hours from `start` up to `end` that have a reading."""
        return self[(self.hours >= start) & (self.hours < end) & ~np.isnan(self.actual)]

    @property
    def errors(self) -> Floats:
        return np.abs(self.actual - self.p50)

    def drifted(self, now: Hour) -> bool:
        """Tell whether the last days' error is well above that of the weeks before (Alberg and Last).

        The recent error must also beat every earlier stretch of that length, or a dryer would
        drift on each washing day.
        """
        turn = now - _DRIFT_HOURS
        recent, earlier = self.scored(turn, now).errors, self.scored(now - 4 * WEEK, turn).errors
        if len(recent) < _DRIFT_HOURS / 2 or len(earlier) < WEEK:
            return False
        worst_before = np.convolve(earlier, np.full(_DRIFT_HOURS, 1 / _DRIFT_HOURS), "valid").max()
        return bool(recent.mean() > max(DRIFT_RATIO * earlier.mean(), worst_before, 0.001))
