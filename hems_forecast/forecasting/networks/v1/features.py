"""This module builds the inputs of format 1, the same way for training and for serving."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v1 import load_features
from hems_forecast.forecasting.networks.v1.analogues import after_like_days
from hems_forecast.forecasting.networks.v1.constants import WINDOW_DAYS
from hems_forecast.forecasting.networks.v1.weather_features import weather_features
from hems_forecast.forecasting.networks.v1.window import Usual, Window
from hems_forecast.forecasting.past import Past

_LIMIT = 6


@dataclass(frozen=True)
class Features:
    """`inputs` are `recent` (cases, 72, ·), `overall` (cases, ·) and `ahead` (cases, hours, ·).

    The first `ANCHORS` columns of `ahead` are plain guesses at the hour, which a network weighs.
    """

    inputs: dict[str, Floats]
    floor: Floats
    scale: Floats
    floor_share: Floats

    @classmethod
    def of(cls, past: Past, hours: int) -> Features:
        window = Window.of(past)
        usual = Usual.of(window)
        surprise = (window.squashed - usual.squashed) * window.known
        inputs = {
            "recent": load_features.recent(window, surprise),
            "overall": np.column_stack([load_features.overall(window, surprise), past.is_appliance]),
            "ahead": np.concatenate(
                [
                    _load_ahead(past, window, usual, hours),
                    _calendar_ahead(past, hours),
                    weather_features(past, window, usual, hours),
                ],
                axis=-1,
                dtype=np.float32,
            ),
        }
        # Whatever a meter did, the networks see nothing far outside what they were trained on.
        inputs = {name: np.clip(values, -_LIMIT, _LIMIT, dtype=np.float32) for name, values in inputs.items()}
        return cls(inputs, window.floor, window.scale, window.floor_share)


def _load_ahead(past: Past, window: Window, usual: Usual, hours: int) -> Floats:
    calendar = past.site.calendar
    origins, origin_of_case = np.unique(past.origins, return_inverse=True)
    was_off = calendar.is_day_off(origins[:, None] + np.arange(-WINDOW_DAYS * DAY, 0)).astype(np.float32)
    kinds, weekdays = load_features.by_day(window, usual, was_off[origin_of_case].reshape(window.known.shape))

    case, slot = np.arange(len(past))[:, None], past.clock_slots(hours)
    same_kind = kinds[case, calendar.is_day_off(past.targets(hours)).astype(int), slot]
    same_weekday = weekdays[case, np.arange(hours) // DAY, slot]
    same_hour = load_features.by_clock_hour(window, usual)[case, slot]
    last = np.where(window.known[:, -1:, -1:] > 0, window.squashed[:, -1:, -1:], same_hour[:, :1, :1])
    anchors = [np.repeat(last, hours, axis=1), same_kind[..., :1], same_weekday[..., :1]]
    alike = after_like_days(window, usual)[case, slot]
    return np.concatenate([*anchors, same_hour, same_kind[..., 1:], same_weekday[..., 1:], alike], axis=-1)


def _calendar_ahead(past: Past, hours: int) -> Floats:
    origins, origin_of_case = np.unique(past.origins, return_inverse=True)
    calendar, targets = past.site.calendar, origins[:, None] + np.arange(hours)
    clock = 2 * np.pi / DAY * calendar.hour_of_day(targets)
    week = (2 * np.pi * calendar.weekday(targets) + clock) / 7
    lead = np.broadcast_to(np.arange(hours), targets.shape)
    columns = [wave(angle) for angle in (clock, 2 * clock, week) for wave in (np.sin, np.cos)]
    columns += [
        calendar.is_day_off(targets),
        calendar.is_day_off(targets + DAY),
        calendar.is_holiday(targets),
    ]
    columns += [lead / DAY - 1, 2 * 0.5**lead, 0.85**lead]
    return np.stack(columns, axis=-1, dtype=np.float32)[origin_of_case]
