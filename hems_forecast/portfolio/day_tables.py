"""This module lays the past out as (days, 24) tables by the local clock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.target import Target

_USUAL_HALF_LIFE_DAYS = 7
_HEATING_BELOW_C, _COOLING_ABOVE_C = 16, 21
_DEGREES = 5


@dataclass(frozen=True, eq=False)
class DayGrid:
    """A grid holds the `hours` of some days, with the target last. Readings are known before `origin`."""

    hours: Ints
    origin: Hour

    @classmethod
    def of(cls, target: Target, days_back: int) -> DayGrid:
        return cls(target.grid(days_back), target.origin)

    @property
    def age(self) -> Ints:
        """This counts for each clock hour how many days before the target it was last known."""
        return np.maximum((self.hours >= self.origin).sum(axis=0), 1)

    def loads(self, homes: Sequence[LoadSeries]) -> Floats:
        """Give (homes, days, 24) kWh as they were known at the origin."""
        first = int(self.hours.min())
        flat = np.full((len(homes), max(int(self.hours.max()) + 1 - first, 0)), np.nan, dtype=np.float32)
        for row, home in zip(flat, homes, strict=True):
            home = home.known_at(self.origin) if home.revisions else home
            start, end = max(first, home.start), min(self.origin, home.end)
            if start < end:
                row[start - first : end - first] = home.kwh[start - home.start : end - home.start]
        return flat[:, self.hours - first]

    def last_known(self, table: Floats, before: float = 0) -> Floats:
        """Give for each day the newest values that were known when it would have been forecast."""
        day = np.arange(len(table))[:, None] - self.age
        shifted = table[np.maximum(day, 0), np.arange(DAY)]
        shifted[day < 0] = before
        return shifted


def fading(days: int, half_life: float) -> Floats:
    """Give each day a weight, which is 1 for the last."""
    return 0.5 ** (np.arange(days)[::-1] / half_life)


def running_mean(table: Floats, half_life: float, both_ways: bool = False) -> Floats:
    """Give each day the mean of the known values up to it, or around it, with nearer days counting more."""
    sums = np.stack([nanstats.fill(table, 0), ~np.isnan(table)])
    fade = [1, -(0.5 ** (1 / half_life))]
    faded = lfilter([1], fade, sums, axis=1)
    if both_ways:
        faded += lfilter([1], fade, sums[:, ::-1], axis=1)[:, ::-1] - sums
    return faded[0] / np.where(faded[1] > 0, faded[1], np.nan)


def usual_day(loads: Floats) -> Floats:
    """Give the (homes, 24) means of (homes, days, 24) loads, favouring each home's latest readings."""
    weights = fading(loads.shape[1], _USUAL_HALF_LIFE_DAYS).astype(np.float32)
    counted = weights @ ~np.isnan(loads)
    usual = weights @ np.fmax(loads, 0) / np.where(counted > 0, counted, np.nan)
    return nanstats.fill(usual, nanstats.mean(usual, 1)[:, None])


def degree_hours(weather: Weather, grid: Ints) -> tuple[Floats, Floats]:
    """Give the need for heating and for cooling in steps of 5 °C from their means, or NaN."""
    first = int(grid.min()) - DAY
    temp = weather.at(np.arange(first, grid.max() + 1))
    kernel = 0.5 ** (np.arange(DAY) / 12)  # Buildings feel the weather with a delay.
    known = np.convolve(~np.isnan(temp), kernel)[: len(temp)]
    slow = np.convolve(nanstats.fill(temp, 0), kernel)[: len(temp)] / np.maximum(known, 1e-9)
    now, slow = temp[grid - first], slow[grid - first]
    heating = np.maximum(_HEATING_BELOW_C - (now + 2 * slow) / 3, 0) / _DEGREES
    cooling = np.maximum((2 * now + slow) / 3 - _COOLING_ABOVE_C, 0) / _DEGREES
    return heating - nanstats.mean(heating, (0, 1)), cooling - nanstats.mean(cooling, (0, 1))


def neighbouring_hours(fade: float) -> Floats:
    """Give (24, 24) weights that fall by `fade` for each hour apart, round the clock."""
    apart = np.abs(np.subtract.outer(np.arange(DAY), np.arange(DAY)))
    return fade ** np.minimum(apart, DAY - apart)
