"""This module puts the last twelve weeks of each case on scales that all loads share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.timeline import SMOOTHING, WHOLE_DAY, WINDOW_DAYS, fading

ON_KWH = 0.01  # This repeats a figure from elsewhere on purpose: that may change, but stored networks cannot.
_MIN_SCALE_KWH = 0.0005
_MAX_SCALED = 100
_FLOOR_LEVEL, _FLOOR_DAYS = np.array([0.02]), 14
_SEASON_LEVELS = np.array([0.1, 0.5, 0.8, 0.9, 0.97])
_MONTH_LEVELS = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
_WEEK_LEVELS = np.array([0, 0.2, 0.5, 0.8, 1])
_SPREAD_PRIOR_DAYS = 0.4


def squash(values: Floats) -> Floats:
    """Apply the inverse hyperbolic sine, spelt out because NumPy's own is several times slower."""
    size = np.abs(values)
    return np.copysign(np.log(size + np.sqrt(size * size + 1)), values)


def soften(values: Floats) -> Floats:
    """Leave small values as they are and hold large ones within 2, so that no outlier rules an average."""
    return values / (1 + 0.5 * np.abs(values))


@dataclass(frozen=True)
class Window:
    """Arrays by day are (cases, days, 24), as `Past.days` lays them out, and 0 where `known` is 0.

    `scaled` measures a load from its standby level (`floor`) in units of its usual size (`scale`), so
    a router looks as lively as a car charger. Each clock hour then has a `centre` and a `spread` of its
    own, so what the networks learn from erratic homes also holds for a boiler that hardly varies.
    """

    floor: Floats
    scale: Floats
    floor_share: Floats  # This share of the recent hours sits exactly on the floor.
    known: Floats
    on: Floats
    scaled: Floats
    centre: Floats
    spread: Floats
    quantiles: dict[str, Floats]  # These guesses have names such as "month 0.9".

    @classmethod
    def of(cls, days: Floats) -> Window:
        """`days` holds kWh, with NaN in gaps."""
        days = days[:, -WINDOW_DAYS:]
        recent = days[:, -_FLOOR_DAYS:].reshape(len(days), 1, 1, -1)
        floor = nanstats.fill(nanstats.quantiles(recent, _FLOOR_LEVEL)[..., 0], 0)
        floor_share = (recent <= floor[..., None] + 1e-5).sum(-1) / ((recent >= 0).sum(-1) + 1e-3)
        known = (~np.isnan(days)).astype(np.float32)
        above = (np.fmax(days, 0) - floor) * known
        weights = fading(14)
        count = weights @ known
        hours_known = count @ WHOLE_DAY + 1e-12
        scale = np.sqrt(weights @ above**2 @ WHOLE_DAY / hours_known) + _MIN_SCALE_KWH + 0.01 * floor
        scaled = np.minimum(above / scale, _MAX_SCALED)

        quantiles = _quantiles((days - floor) / scale, weights @ scaled @ WHOLE_DAY / hours_known)
        centre = quantiles["month 0.5"]
        distance = weights @ np.abs(scaled - centre * known)
        prior = _SPREAD_PRIOR_DAYS * 0.3 * (np.abs(centre) + 0.5)
        spread = (distance + prior) / (count + _SPREAD_PRIOR_DAYS)
        spread = 0.6 * spread + 0.3 * spread @ SMOOTHING + 0.1 * spread @ WHOLE_DAY
        on = (days > ON_KWH).astype(np.float32)
        return cls(floor, scale, floor_share.astype(np.float32), known, on, scaled, centre, spread, quantiles)

    def departure(self, guess: Floats) -> Floats:
        """Say how many spreads a guess lies from the centre of its hour."""
        return (guess - self.centre) / self.spread

    def days_before(self, days: int, days_ahead: int) -> Floats:
        """Guess each day ahead by the day so long before it. The centre stands in for unknown hours."""
        rows = np.minimum(np.arange(days_ahead) - days, -1)
        return self.scaled[:, rows] + (1 - self.known[:, rows]) * self.centre


def _quantiles(scaled: Floats, mean: Floats) -> dict[str, Floats]:
    """Where a span has no reading of a clock hour, the median of the next longer span stands in."""
    same_hour = np.minimum(scaled, _MAX_SCALED).transpose(0, 2, 1).copy()
    found: dict[str, Floats] = {}
    stand_in = mean
    spans = ("season", WINDOW_DAYS, _SEASON_LEVELS), ("month", 28, _MONTH_LEVELS), ("week", 7, _WEEK_LEVELS)
    for span, days, levels in spans:
        values = nanstats.quantiles(same_hour[:, None, :, -days:], levels)
        values = nanstats.fill(np.moveaxis(values, -1, 0), stand_in)
        found |= {f"{span} {level:g}": value for level, value in zip(levels, values, strict=True)}
        stand_in = found[f"{span} 0.5"]
    return found
