"""A portfolio's forecast for one local day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.hours import Floats, Hour, Ints

TOTAL = "total"  # the group that holds every home
BAND_LEVELS = np.array([0.1, 0.5, 0.9])
_P90_SCORE = ndtri(0.9)


@dataclass(frozen=True, eq=False)
class Band:
    """kWh; the four arrays have one shape."""

    mean: Floats
    p10: Floats
    p50: Floats
    p90: Floats

    def __getitem__(self, index: int | slice) -> Band:
        return Band(self.mean[index], self.p10[index], self.p50[index], self.p90[index])

    def scaled(self, factor: Floats | float) -> Band:
        return Band(self.mean * factor, self.p10 * factor, self.p50 * factor, self.p90 * factor)

    def quantile(self, level: float) -> Floats:
        """Any quantile, from a lognormal through the median and the band's edge on that side."""
        score = ndtri(level) / _P90_SCORE
        edge = self.p90 if score > 0 else self.p10
        shift = 0.01 * self.p90 + 1e-9  # keeps a median of zero from making the tail endless
        kwh = (self.p50 + shift) * ((edge + shift) / (self.p50 + shift)) ** abs(score) - shift
        return np.maximum(kwh, 0)


@dataclass(frozen=True, eq=False)
class DayForecast:
    """One group's day. Each array has an entry for each hour, then one for the whole day.

    A backtest adds what happened, and the rival: the same homes' last known load at each clock hour.
    """

    group: str
    origin: Hour  # only readings before it were used
    start: Hour
    band: Band
    actual: Floats | None = None
    yesterday: Floats | None = None

    @property
    def hours(self) -> Ints:
        return self.start + np.arange(len(self.band.mean) - 1)

    @property
    def hourly(self) -> Band:
        return self.band[:-1]

    @property
    def daily(self) -> Band:
        return self.band[-1]


def with_total(hourly: Floats) -> Floats:
    """Append the day's sum along the last axis."""
    return np.concatenate([hourly, hourly.sum(axis=-1, keepdims=True)], axis=-1)
