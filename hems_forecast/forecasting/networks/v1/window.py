"""This module puts the last twelve weeks of each case on a scale that all loads share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v1.constants import ON_KWH, WINDOW_DAYS
from hems_forecast.forecasting.past import Past

_KNEE = 0.05  # Squashing is linear below this share of the scale, and logarithmic above it.
_SQUASH_UNIT = 2.0
_MIN_SCALE_KWH = 0.0005
_FLOOR_LEVEL = np.array([0.02])
_FLOOR_DAYS = 14
AGE = np.arange(WINDOW_DAYS, dtype=np.float32)[::-1]  # A window's last day has the age 0.


def squash(scaled: Floats) -> Floats:
    """Apply the inverse hyperbolic sine, spelt out because NumPy's own is several times slower."""
    size = np.abs(scaled) / _KNEE
    return np.copysign(np.log(size + np.sqrt(size * size + 1)) / _SQUASH_UNIT, scaled)


def unsquash(squashed: Floats) -> Floats:
    grown = np.exp(squashed * _SQUASH_UNIT)
    return (grown - 1 / grown) * (_KNEE / 2)


@cache
def fading(*half_lives: float) -> Floats:
    """Give weights over a window's days, with one row for each half-life in days."""
    return np.stack([0.5 ** (AGE / half_life) for half_life in half_lives]) + np.float32(1e-9)


@dataclass(frozen=True)
class Window:
    """Arrays are (cases, days, 24), as `Past.days` lays them out, and 0 where `known` is 0.

    Loads are measured from the standby level (`floor`) in units of their usual size above it
    (`scale`), so a router that varies by one watt looks as lively as a car charger.
    """

    known: Floats
    on: Floats
    scaled: Floats
    squashed: Floats
    floor: Floats
    scale: Floats
    floor_share: Floats  # This share of the recent hours sits exactly on the floor.

    @classmethod
    def of(cls, past: Past) -> Window:
        days = past.days(WINDOW_DAYS)
        recent = days[:, -_FLOOR_DAYS:].reshape(len(past), -1)
        floor = nanstats.fill(nanstats.quantiles(recent, _FLOOR_LEVEL)[:, 0], 0)
        known = (~np.isnan(days)).astype(np.float32)
        above = (np.fmax(days, 0) - floor[:, None, None]) * known
        weights = fading(14)
        power = (weights @ above**2).sum(axis=(1, 2)) / ((weights @ known).sum(axis=(1, 2)) + 1e-12)
        scale = np.sqrt(power) + _MIN_SCALE_KWH + 0.01 * floor
        scaled = above / scale[:, None, None]
        on_floor = (recent <= floor[:, None] + 1e-5).sum(axis=1, dtype=np.float32)
        floor_share = on_floor / (known[:, -_FLOOR_DAYS:].sum(axis=(1, 2)) + 1e-3)
        return cls(
            known, (days > ON_KWH).astype(np.float32), scaled, squash(scaled), floor, scale, floor_share
        )

    def average(self, values: Floats, weights: Floats, prior: Floats) -> Floats:
        """Average over the days, as (cases, rows of `weights`, 24). `prior` stands in for unknown hours."""
        return (weights @ values + 1e-12 * prior) / (weights @ self.known + 1e-12)


@dataclass(frozen=True)
class Usual:
    """This holds the recent mean of each clock hour, (cases, 1, 24), in each of a window's views."""

    on: Floats
    scaled: Floats
    squashed: Floats

    @classmethod
    def of(cls, window: Window) -> Usual:
        count = window.known.sum(axis=(1, 2), keepdims=True) + 1e-6
        return cls(
            *(
                window.average(values, fading(10), values.sum(axis=(1, 2), keepdims=True) / count)
                for values in (window.on, window.scaled, window.squashed)
            )
        )
