"""Zharova and Scherz's feature groups. Each gives columns with one value per hour, known by its end."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.core.forecast import ON_KWH
from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Quantity
from hems_forecast.methods.zharova_scherz.preprocessing import filled_weather

DEFAULT_GROUP = "date-time"
LOOKBACK = WEEK  # No feature reads further back than this.


@dataclass(frozen=True)
class Readings:
    """Cleaned loads over `hours`: the one to forecast, and the home's other appliances."""

    hours: Ints
    kwh: Floats
    others: list[Floats]
    site: Site
    has_a_year: bool


def _date_time(readings: Readings) -> list[Floats]:
    calendar, hours = readings.site.calendar, readings.hours
    day = calendar.day_number(hours).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    turns = [
        calendar.hour_of_day(hours) / DAY,
        calendar.weekday(hours) / 7,
        (day - month).astype(int) // 7 / 5,
    ]
    if readings.has_a_year:
        turns.append(month.astype(int) % 12 / 12)
    day_off = calendar.is_day_off(hours)
    flags = [~day_off, calendar.is_holiday(hours), calendar.weekday(hours) >= 5]
    waves = [wave(2 * np.pi * turn) for turn in turns for wave in (np.sin, np.cos)]
    return waves + [flag.astype(float) for flag in flags]


def _weather(readings: Readings) -> list[Floats]:
    used: tuple[Quantity, ...] = ("temp_c", "humidity_pct", "wind_ms")
    return [filled_weather(readings.site.weather.at(readings.hours, quantity)) for quantity in used]


def _last_seen(readings: Readings) -> list[Floats]:
    on = readings.kwh > ON_KWH
    return [_hours_since(on), _hours_since(~on)]


def _autoregressive(readings: Readings) -> list[Floats]:
    windows = [_trailing(readings.kwh, hours) for hours in (12, 24, 36, 72)]
    return [summary(window, axis=1) for window in windows for summary in (np.mean, np.max)]


def _interaction(readings: Readings) -> list[Floats]:
    if not readings.others:
        return []
    loads = [readings.kwh, *readings.others]
    columns = [np.mean(loads, axis=0), np.std(loads, axis=0)]
    for one, other in combinations(loads, 2):
        columns += [one + other, one * other, (one + other) / 2, np.abs(one - other) / 2]
    return columns


def _vest(readings: Readings) -> list[Floats]:
    """VEST's recipe without its selection step: summaries of the last day and of its differences."""
    day = _trailing(readings.kwh, DAY)
    return _summaries(day) + _summaries(np.diff(day))


def _phase_space(readings: Readings) -> list[Floats]:
    """Beside the load itself, this makes the Takens embedding of dimension 2 and delay 1."""
    return [_trailing(readings.kwh, 2)[:, 0]]


def _summaries(windows: Floats) -> list[Floats]:
    low, lower, median, upper, high = np.quantile(windows, [0, 0.25, 0.5, 0.75, 1], axis=1)
    mean, spread = windows.mean(axis=1), windows.std(axis=1)
    scores = (windows - mean[:, None]) / np.maximum(spread, 1e-6)[:, None]
    time = np.arange(windows.shape[1]) - (windows.shape[1] - 1) / 2
    slope = windows @ time / (time @ time)
    skew, autocorrelation = (scores**3).mean(axis=1), (scores[:, 1:] * scores[:, :-1]).mean(axis=1)
    return [mean, spread, low, median, high, upper - lower, slope, skew, autocorrelation]


def _trailing(values: Floats, hours: int) -> Floats:
    return sliding_window_view(np.pad(values, (hours - 1, 0), mode="edge"), hours)


def _hours_since(happened: Bools) -> Floats:
    now = np.arange(len(happened))
    last = np.maximum.accumulate(np.where(happened, now, -LOOKBACK))
    return np.minimum(now - last, LOOKBACK).astype(float)


_PARTS: dict[str, Callable[[Readings], list[Floats]]] = {
    "date-time": _date_time,
    "weather": _weather,
    "appliances": lambda readings: readings.others,
    "last-seen": _last_seen,
    "autoregressive": _autoregressive,
    "interaction": _interaction,
    "vest": _vest,
    "phase-space": _phase_space,
}
GROUPS: dict[str, tuple[str, ...]] = {
    "none": (),
    **{name: (name,) for name in _PARTS},
    "weather-date-time": ("weather", "date-time"),
    "all": tuple(_PARTS),
}
NEED_WEATHER = ("weather", "weather-date-time")
NEED_APPLIANCES = ("appliances", "interaction")


def channels(group: str, readings: Readings) -> Floats:
    """(hours, channels): the load, then the group's features. Unknown weather is NaN."""
    return np.column_stack(
        [readings.kwh, *(column for part in GROUPS[group] for column in _PARTS[part](readings))]
    )
