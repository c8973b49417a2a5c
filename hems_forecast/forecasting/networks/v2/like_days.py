"""These features average each clock hour over past days that are recent, or like the day ahead."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.timeline import (
    AGE,
    SMOOTHING,
    WHOLE_DAY,
    WINDOW_DAYS,
    Timeline,
    fading,
)
from hems_forecast.forecasting.networks.v2.weather import Drivers
from hems_forecast.forecasting.networks.v2.window import Window, soften, squash

_RECENT = {"two days": 1.2, "week": 3.5, "month": 10, "season": 40}  # These are half-lives in days.
_PRIOR_DAYS = 0.15
_LIKE_DAYS = 5
_LATE_HOURS = 8
_LATE_WEIGHTS = np.linspace(0.2, 1.8, DAY, dtype=np.float32) / DAY
_PICKINESS = np.array([[3], [6]], dtype=np.float32)
_LIKE_TEMP = 0.4


@dataclass(frozen=True)
class Average:
    """These columns sum up some choice of days. The last three count in spreads from the hour's centre."""

    days: Floats
    on: Floats
    mean: Floats
    typical: Floats  # Outliers count less in this one.
    distance: Floats

    def columns(self) -> list[Floats]:
        return [squash(self.mean), 1.5 * self.typical, 2 * self.typical @ SMOOTHING]

    def log_odds(self) -> Floats:
        """Give the log-odds of being on, which grow with the evidence for "always" or "never"."""
        return np.log((self.on + 0.05) / (np.maximum(self.days - self.on, 0) + 0.05)) / 3


def averages_of(timeline: Timeline, drivers: Drivers, window: Window, pauses: Floats) -> dict[str, Average]:
    """`pauses` holds the days since the load last ran, at the start of each day and at the origin."""
    departure = window.departure(window.scaled) * window.known
    views = np.stack([window.known, window.on, departure, soften(departure), np.abs(departure)])
    choices = {name: fading(half_life)[None] for name, half_life in _RECENT.items()}
    choices["same weekday"] = (_days_apart(timeline) % 7 == 0) * fading(42)[None]
    choices["like weather"] = timeline.by_case(_in_like_weather(drivers.temp))
    choices["like shape"], choices["like level"] = _after_like_days(window)
    choices["like pause"] = _after_like_pauses(pauses)

    weights = np.concatenate(
        [np.broadcast_to(rows, (len(departure), *rows.shape[1:])) for rows in choices.values()], axis=1
    )
    ends = np.cumsum([rows.shape[1] for rows in choices.values()])
    sums = dict(zip(choices, np.split(weights @ views, ends[:-1], axis=2), strict=True))
    was_off, is_off = np.split(timeline.by_case(timeline.day_off), [WINDOW_DAYS], axis=1)
    days_off = fading(14) @ (views * was_off)
    sums["same kind"] = np.where(is_off > 0, days_off, fading(14) @ views - days_off)
    return {name: _average(*found) for name, found in sums.items()}


def average_columns(averages: dict[str, Average], window: Window) -> list[Floats]:
    columns = [column for average in averages.values() for column in average.columns()]
    for name in ("week", "season", "same kind", "same weekday", "like weather", "like level"):
        columns += [np.log(averages[name].distance + 0.1), averages[name].log_odds()]
    for name in ("two days", "season", "same weekday", "like weather"):
        columns += [np.log(averages[name].days + 0.3) / 2]
    # People do things at about the same time each day, so the hours around steady a noisy average.
    month, season = (window.centre + window.spread * averages[name].mean for name in ("month", "season"))
    around = [month @ SMOOTHING, season @ SMOOTHING, np.roll(month, 1, axis=2), np.roll(month, -1, axis=2)]
    return columns + [squash(window.departure(guess)) for guess in around]


def _average(days: Floats, on: Floats, departure: Floats, softened: Floats, distance: Floats) -> Average:
    count = np.maximum(days, 0) + _PRIOR_DAYS
    return Average(days, on, departure / count, softened / count, (distance + _PRIOR_DAYS) / count)


def _days_apart(timeline: Timeline) -> Floats:
    """Count the days from each day of the window to each day ahead."""
    return AGE + 1 + np.arange(timeline.days_ahead)[:, None]


def _in_like_weather(temp: Floats) -> Floats:
    daily = (temp[:, :, 1::4] @ np.full((DAY // 4, 1), 4 / DAY, dtype=np.float32))[..., 0]
    apart = (daily[:, None, :WINDOW_DAYS] - daily[:, WINDOW_DAYS:, None]) / _LIKE_TEMP
    return nanstats.fill(1 / (1 + apart**2) ** 2, 0) * fading(21)


def _after_like_days(window: Window) -> list[Floats]:
    """Weigh the days that followed one like the last, in shape and in level.

    This tells an empty house from a lived-in one, and a heating spell from the weeks around it.
    """
    level = soften(4 * window.scaled)
    apart = (level[:, :-1] - level[:, -1:]) * window.known[:, :-1] * window.known[:, -1:]
    late = apart[..., -_LATE_HOURS:] @ WHOLE_DAY[:_LATE_HOURS, 0] * (DAY / _LATE_HOURS)
    distances = np.stack([apart**2 @ _LATE_WEIGHTS, (apart @ _LATE_WEIGHTS) ** 2 + late**2], axis=1)
    seen = window.known[:, None, :-1, -1] * fading(42)[:, 1:]
    ordinary = (distances * seen).sum(axis=2, keepdims=True) / (seen.sum(axis=2, keepdims=True) + 1e-6)
    weights = seen * np.exp(-np.minimum(_PICKINESS * distances / (ordinary + 1e-4), 30))
    weights *= _LIKE_DAYS / (weights.sum(axis=2, keepdims=True) + 0.02)
    return np.split(np.pad(weights, [(0, 0), (0, 0), (1, 0)]), 2, axis=1)


def _after_like_pauses(pauses: Floats) -> Floats:
    """Weigh the days that began as long after a run as today does, since washing and charging fall due."""
    length = np.log(pauses + 1)
    return np.exp(-np.minimum(4 * np.abs(length[:, None, :-1] - length[:, None, -1:]), 30)) * fading(42)
