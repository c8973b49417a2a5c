"""The last twelve weeks of each case, put on a scale that all loads share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.baselines import MEMORY_DAYS
from hems_forecast.forecasting.past import Past

_KNEE = 0.05  # in units of the scale: squashing is linear below it and logarithmic above
_SQUASH_UNIT = 2.0
_MIN_SCALE_KWH = 0.0005
_FLOOR_LEVEL = np.array([0.02])
_FLOOR_DAYS = 14
AGE = np.arange(MEMORY_DAYS, dtype=np.float32)[::-1]  # of each day in a window; 0 is the last


def squash(scaled: Floats) -> Floats:
    return np.arcsinh(scaled / _KNEE) / _SQUASH_UNIT


def unsquash(squashed: Any, xp: Any = np) -> Any:
    """`xp` is NumPy, or Keras' operations while training."""
    return xp.sinh(squashed * _SQUASH_UNIT) * _KNEE


def fading(*half_lives: float) -> Floats:
    """Weights over a window's days, one row per half-life in days."""
    return np.stack([0.5 ** (AGE / half_life) for half_life in half_lives]) + np.float32(1e-9)


@dataclass(frozen=True)
class Window:
    """Arrays are (cases, days, 24), as `Past.days` lays them out, and 0 where `known` is 0.

    Loads are measured from the standby level (`floor`) in units of their usual size above it
    (`scale`), so a router that varies by one watt looks as lively as a car charger.
    """

    known: Floats
    kwh: Floats
    scaled: Floats
    squashed: Floats
    floor: Floats
    scale: Floats

    @classmethod
    def of(cls, past: Past) -> Window:
        days = past.days(MEMORY_DAYS)
        recent = days[:, -_FLOOR_DAYS:].reshape(len(past), -1)
        floor = nanstats.fill(nanstats.quantiles(recent, _FLOOR_LEVEL)[:, 0], 0)
        known = (~np.isnan(days)).astype(np.float32)
        kwh = np.fmax(days, 0)
        above = (kwh - floor[:, None, None]) * known
        weights = fading(14)
        power = (weights @ above**2).sum(axis=(1, 2)) / ((weights @ known).sum(axis=(1, 2)) + 1e-12)
        scale = np.sqrt(power) + _MIN_SCALE_KWH + 0.01 * floor
        scaled = above / scale[:, None, None]
        return cls(known, kwh, scaled, squash(scaled), floor, scale)

    def average(self, values: Floats, weights: Floats, prior: Floats | float = 0) -> Floats:
        """Weighted means over the days, (cases, rows of `weights`, 24); `prior` where none is known."""
        return (weights @ values + 1e-12 * prior) / (weights @ self.known + 1e-12)

    def with_gaps(self, values: Floats, days: int) -> Floats:
        """The last `days` as (cases, 24, days), with NaN where unknown."""
        return np.where(self.known[:, -days:] > 0, values[:, -days:], np.nan).transpose(0, 2, 1)
