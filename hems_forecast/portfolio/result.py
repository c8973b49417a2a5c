"""This module holds a portfolio's forecast for one local day."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour, Ints

TOTAL = "total"  # This group holds every home.
BAND_LEVELS = np.array([0.1, 0.5, 0.9])
_P90_SCORE = ndtri(0.9)


@dataclass(frozen=True, eq=False)
class Band:
    """A band holds kWh in four arrays of one shape. Only a `signed` one may go below zero.

    >>> band = Band(*np.array([[1.0], [-2.0], [1.0], [3.0]]), signed=True)
    >>> [float(band.quantile(level)[0].round(1)) for level in (0.05, 0.1, 0.75)]
    [-2.9, -2.0, 2.1]
    """

    mean: Floats
    p10: Floats
    p50: Floats
    p90: Floats
    signed: bool = False

    def __getitem__(self, index: int | slice) -> Band:
        return self.each(lambda kwh: kwh[index])

    def each(self, change: Callable[[Floats], Floats]) -> Band:
        """Apply `change` to all four arrays."""
        return Band(change(self.mean), change(self.p10), change(self.p50), change(self.p90), self.signed)

    def shifted(self, kwh: Floats) -> Band:
        return self.each(lambda own: np.maximum(own + kwh, -np.inf if self.signed else 0))

    def quantile(self, level: float) -> Floats:
        """Give any quantile from a curve through the median and the band's edge on that side.

        The curve is a lognormal, or for a signed band a normal.
        """
        score = ndtri(level) / _P90_SCORE
        edge = self.p90 if score > 0 else self.p10
        if self.signed:
            return self.p50 + (edge - self.p50) * abs(score)
        shift = 0.01 * self.p90 + 1e-9  # This keeps a median of zero from making the tail endless.
        kwh = (self.p50 + shift) * ((edge + shift) / (self.p50 + shift)) ** abs(score) - shift
        return np.maximum(kwh, 0)


@dataclass(frozen=True, eq=False)
class DayForecast:
    """This is one group's day. Each array has an entry for each step, and then one for the whole day.

    A backtest adds what happened, and as a rival the same homes' last known load at each clock time.
    """

    group: str
    origin: Hour  # Only readings before this hour were used.
    start: Hour
    band: Band
    actual: Floats | None = None
    yesterday: Floats | None = None
    step_minutes: int = 60

    @property
    def hours(self) -> Ints:
        return self.start + np.arange((len(self.band.mean) - 1) * self.step_minutes // 60)

    @property
    def seconds(self) -> Ints:
        """These are the starts of the steps, in seconds since 1970."""
        return self.start * SECONDS_PER_HOUR + 60 * self.step_minutes * np.arange(len(self.band.mean) - 1)

    @property
    def steps(self) -> Band:
        return self.band[:-1]

    @property
    def daily(self) -> Band:
        return self.band[-1]


def with_total(hourly: Floats) -> Floats:
    """Append the day's sum along the last axis."""
    return np.concatenate([hourly, hourly.sum(axis=-1, keepdims=True)], axis=-1)
