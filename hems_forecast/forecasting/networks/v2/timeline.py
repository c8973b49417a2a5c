"""This module lays the days before and after each origin out by the local clock."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting.past import Past

WINDOW_DAYS = 84
AGE = np.arange(WINDOW_DAYS, dtype=np.float32)[::-1]  # The window's last day has the age 0.

_HOURS_APART = np.abs((np.arange(DAY)[:, None] - np.arange(DAY) + DAY // 2) % DAY - DAY // 2)
_NEAR = np.maximum(3 - _HOURS_APART, 0)
# Multiplying by this matrix averages each clock hour with the two on either side.
SMOOTHING = (_NEAR / _NEAR.sum(axis=0)).astype(np.float32)
# Multiplying by this one averages a day's hours, far more quickly than `mean` does on so short an axis.
WHOLE_DAY = np.full((DAY, 1), 1 / DAY, dtype=np.float32)


@cache
def fading(*half_lives: float) -> Floats:
    """Give weights over the window's days, with one row for each half-life in days."""
    return np.stack([0.5 ** (AGE / half_life) for half_life in half_lives])


@dataclass(frozen=True)
class Timeline:
    """`hours` is (origins, days, 24): the window's days, then those ahead, each from the origin's clock hour.

    Cases that share an origin share a row, so a portfolio looks its calendar and weather up once.
    """

    site: Site
    hours: Ints
    origin_of_case: Ints
    place_of_target: Ints  # This says where each hour to forecast lies among the clock hours ahead.
    day_off: Floats

    @classmethod
    def of(cls, past: Past, hours: int) -> Timeline:
        calendar = past.site.calendar
        origins, origin_of_case = np.unique(past.origins, return_inverse=True)
        offsets = calendar.utc_offset(origins[:, None] + np.arange(hours))
        places = np.maximum(np.arange(hours) + offsets - offsets[:, :1], 0)
        even = origins[:, None] + np.arange(-WINDOW_DAYS * DAY, (places.max() // DAY + 1) * DAY)
        by_clock = (even + offsets[:, :1] - calendar.utc_offset(even)).reshape(len(origins), -1, DAY)
        day_off = calendar.is_day_off(by_clock).astype(np.float32)
        return cls(past.site, by_clock, origin_of_case, places[origin_of_case], day_off)

    @property
    def days_ahead(self) -> int:
        return self.hours.shape[1] - WINDOW_DAYS

    def by_case(self, by_origin: Floats) -> Floats:
        """Repeat each origin's values for its cases. Those of a single origin are left to broadcast."""
        return by_origin if len(by_origin) == 1 else by_origin[self.origin_of_case]

    def calendar_columns(self) -> list[Floats]:
        calendar, ahead = self.site.calendar, self.hours[:, WINDOW_DAYS:]
        clock = (2 * np.pi / DAY * calendar.hour_of_day(ahead)).astype(np.float32)
        week = (2 * np.pi * calendar.weekday(ahead).astype(np.float32) + clock) / 7
        columns = [wave(angle) for angle in (clock, 2 * clock, week) for wave in (np.sin, np.cos)]
        columns += [calendar.is_day_off(ahead + DAY * days) for days in (-1, 0, 1)]
        holiday = calendar.is_holiday(ahead + DAY * np.arange(-6, 5)[:, None, None, None])
        columns += [*holiday[5:8], holiday[:6].sum(axis=0) / 2, holiday[7:].sum(axis=0) / 2]
        lead = np.arange(self.days_ahead * DAY).reshape(1, -1, DAY)
        columns += [lead / DAY - 1, 2 * 0.5**lead, 2 * 0.85**lead, lead >= DAY]
        return [self.by_case(column) for column in columns]
