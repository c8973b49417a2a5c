"""These features describe the weather, and how each clock hour of the load has answered it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.timeline import SMOOTHING, WHOLE_DAY, WINDOW_DAYS, Timeline, fading
from hems_forecast.forecasting.networks.v2.window import Window, squash

FIT_DAYS = 42
_FIT_WEIGHTS = fading(21)[:, -FIT_DAYS:]
_RECENT_WEIGHTS = fading(0.7, 7)[:, -FIT_DAYS:]
_HEATING_BELOW_C, _COOLING_ABOVE_C = 17, 20
_DEGREES = 5  # Temperatures count in units of this size.
_DULL_WM2 = 100
_RIDGE = 1.0
# Multiplying a day and the one before by this matrix averages the 24 hours up to each hour of the day.
_HOURS_BACK = np.arange(DAY, 2 * DAY) - np.arange(2 * DAY)[:, None]
_TRAILING = ((_HOURS_BACK >= 0) & (_HOURS_BACK < DAY)).astype(np.float32)


@dataclass(frozen=True)
class Drivers:
    """These hold the weather as a load feels it, as (origins, days, 24) with NaN where it is unknown.

    `temp` covers the whole timeline, and the others its last `FIT_DAYS` and the days ahead.
    """

    temp: Floats
    slow_temp: Floats  # Buildings feel the weather with a delay.
    heating: Floats
    cooling: Floats
    light: Floats

    @classmethod
    def of(cls, timeline: Timeline) -> Drivers:
        weather, first = timeline.site.weather, WINDOW_DAYS - FIT_DAYS
        all_temp = weather.at(timeline.hours).astype(np.float32) / _DEGREES
        temp = all_temp[:, first:]
        two_days = np.concatenate([all_temp[:, first - 1 : -1], temp], axis=2)
        count = (~np.isnan(two_days)).astype(np.float32) @ _TRAILING
        slow = nanstats.fill(two_days, 0) @ _TRAILING / np.maximum(count, 1) + 0 * temp
        heating = np.maximum(_HEATING_BELOW_C / _DEGREES - (temp + 2 * slow) / 3, 0)
        cooling = np.maximum((3 * temp + slow) / 4 - _COOLING_ABOVE_C / _DEGREES, 0)
        light = np.log(1 + weather.at(timeline.hours[:, first:], "ghi_wm2").astype(np.float32) / _DULL_WM2)
        return cls(all_temp, slow, heating, cooling, light)


def weather_columns(timeline: Timeline, drivers: Drivers, window: Window) -> list[Floats]:
    """These are all zero where the weather is unknown."""
    temp, light = drivers.temp[:, WINDOW_DAYS - FIT_DAYS :], drivers.light
    shared = [~np.isnan(temp[:, FIT_DAYS:]), temp[:, FIT_DAYS:] / 2 - 1.2, drivers.cooling[:, FIT_DAYS:]]
    shared += [light[:, FIT_DAYS:], *_changes(2 * light), *_changes(temp), *_changes(drivers.slow_temp)]
    columns = [timeline.by_case(nanstats.fill(column, 0)) for column in shared]
    for driver in (drivers.heating, drivers.cooling):
        slope = _slope(timeline, window, driver[:, :FIT_DAYS])
        smooth = slope @ SMOOTHING
        since_yesterday, since_last_week = (timeline.by_case(nanstats.fill(c, 0)) for c in _changes(driver))
        effects = smooth * since_yesterday, smooth * since_last_week, slope * since_last_week, smooth / 2
        columns += [squash(2 * effect / window.spread) for effect in effects]
        columns += [squash(5 * slope @ WHOLE_DAY)]
    return columns


def _changes(values: Floats) -> list[Floats]:
    """Compare the days ahead with the same clock hour over the last day or two and over the last weeks."""
    before = values[:, :FIT_DAYS]
    weight = _RECENT_WEIGHTS @ (~np.isnan(before)).astype(np.float32)
    usual = _RECENT_WEIGHTS @ nanstats.fill(before, 0) / np.where(weight > 0, weight, np.nan)
    return [values[:, FIT_DAYS:] - usual[:, row : row + 1] for row in range(len(_RECENT_WEIGHTS))]


def _slope(timeline: Timeline, window: Window, driver: Floats) -> Floats:
    """Regress each clock hour of the scaled load on `driver`, with a ridge penalty."""
    known = window.known[:, -FIT_DAYS:] * timeline.by_case(~np.isnan(driver))
    driver = timeline.by_case(nanstats.fill(driver, 0))
    driver = (driver - _FIT_WEIGHTS @ (known * driver) / (_FIT_WEIGHTS @ known + 1e-6)) * known
    return _FIT_WEIGHTS @ (driver * window.scaled[:, -FIT_DAYS:]) / (_FIT_WEIGHTS @ driver**2 + _RIDGE)
