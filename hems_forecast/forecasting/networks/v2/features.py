"""This module builds the inputs of format 2, the same way for training and for serving."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.forecasting.networks.v2 import character
from hems_forecast.forecasting.networks.v2.clock_change import clock_change_columns
from hems_forecast.forecasting.networks.v2.echoes import echo_columns
from hems_forecast.forecasting.networks.v2.like_days import Average, average_columns, averages_of
from hems_forecast.forecasting.networks.v2.regression import Regression
from hems_forecast.forecasting.networks.v2.timeline import SMOOTHING, WINDOW_DAYS, Timeline
from hems_forecast.forecasting.networks.v2.weather import Drivers, weather_columns
from hems_forecast.forecasting.networks.v2.window import Window, squash
from hems_forecast.forecasting.networks.v2.year import YEAR_WEEKS, year_columns
from hems_forecast.forecasting.past import Past

_LIMIT = 6
_QUANTILE_ANCHORS = ("month 0.1", "month 0.5", "month 0.9", "week 0", "week 0.5", "week 1", "season 0.97")
_AVERAGE_ANCHORS = ("week", "same kind", "same weekday")
# After a sudden change an hour's centre and spread are out of date, but the sizes of these still tell.
_SIZED_ANCHORS = ("month 0.5", "yesterday", "last hour", "regression", "week 0", "week 0.5", "week 1", "week")


@dataclass(frozen=True)
class Features:
    """`inputs` are `recent` (cases, 72, ·), `overall` (cases, ·) and `ahead` (cases, hours, ·).

    The head reads `anchors`, which is (cases, hours, ·), and `spread`, which is (cases, hours, 1).
    """

    inputs: dict[str, Floats]
    anchors: Floats
    spread: Floats
    window: Window

    @classmethod
    def of(cls, past: Past, hours: int) -> Features:
        weeks = int(np.clip(past.longest_history // WEEK + 1, WINDOW_DAYS // 7, YEAR_WEEKS))
        days, timeline = past.days(7 * weeks), Timeline.of(past, hours)
        window, drivers = Window.of(days), Drivers.of(timeline)
        runs = character.Runs.of(window)
        averages = averages_of(timeline, drivers, window, runs.pauses)
        regression = Regression.of(timeline, drivers, window)
        surprise = character.surprise_of(window, averages["month"].typical)
        anchors = _anchors(window, averages, timeline.days_ahead)
        anchors |= {"peak": runs.peak, "regression": regression.guess}

        columns = [
            *_guess_columns(window, anchors, timeline.days_ahead),
            *average_columns(averages, window),
            *character.steadiness_columns(window),
            *(squash(2 * effect / window.spread) for effect in regression.effects),
            *echo_columns(surprise, timeline.days_ahead),
            *year_columns(days, timeline, window),
            *clock_change_columns(timeline, window),
            *weather_columns(timeline, drivers, window),
            *timeline.calendar_columns(),
        ]
        overall = [character.overall(window, runs, surprise), past.is_appliance, regression.summary]
        inputs = {
            "recent": character.recent(window, surprise),
            "overall": np.column_stack(overall),
            "ahead": _by_target(timeline, columns),
        }
        # Whatever a meter did, the networks see nothing far outside what they were trained on.
        inputs = {name: np.clip(values, -_LIMIT, _LIMIT, dtype=np.float32) for name, values in inputs.items()}
        for_the_head = _by_target(timeline, [*anchors.values()]), _by_target(timeline, [window.spread])
        return cls(inputs, *for_the_head, window)


def _anchors(window: Window, averages: dict[str, Average], days_ahead: int) -> dict[str, Floats]:
    """Give the plain guesses that a network chooses among."""
    last_hour = np.where(window.known[:, -1:, -1:] > 0, window.scaled[:, -1:, -1:], window.centre[..., :1])
    anchors = {
        "yesterday": window.days_before(1, 1),
        "last week": window.days_before(7, days_ahead),
        "last hour": last_hour,
        "floor": np.zeros_like(last_hour),
    }
    for name in _AVERAGE_ANCHORS:
        anchors[name] = window.centre + window.spread * (averages[name].typical + averages[name].mean) / 2
    return anchors | {name: window.quantiles[name] for name in _QUANTILE_ANCHORS}


def _guess_columns(window: Window, anchors: dict[str, Floats], days_ahead: int) -> list[Floats]:
    """Say how far each guess lies from the centre of its hour, and how large some of them are."""
    guesses = [
        anchors[name] for name in ("yesterday", "last week", "last hour", "floor", "peak", "regression")
    ]
    guesses += [guess for guess in window.quantiles.values() if guess is not window.centre]
    guesses += [window.days_before(2, 1), window.days_before(3, 1), window.days_before(14, days_ahead)]
    guesses += [np.roll(anchors["yesterday"], shift, axis=2) for shift in (-1, 1)]
    guesses += [anchors["regression"] @ SMOOTHING]
    sizes = [squash(20 * anchors[name]) / 2 - 1 for name in _SIZED_ANCHORS]
    return [*(squash(window.departure(guess)) for guess in guesses), *sizes, np.log(window.spread) / 1.5 + 1]


def _by_target(timeline: Timeline, columns: list[Floats]) -> Floats:
    """Stack columns as (cases, hours, columns). A change of the clocks skips or repeats an hour."""
    places = timeline.place_of_target
    stacked = np.empty((len(places), len(columns), timeline.days_ahead, DAY), dtype=np.float32)
    for number, column in enumerate(columns):
        stacked[:, number] = column
    by_hour = stacked.reshape(len(places), len(columns), -1).swapaxes(1, 2)
    return by_hour[np.arange(len(places))[:, None], places]
