"""This module defines the day to forecast, and the moment from which it is forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from functools import cached_property

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, Hour, Ints, start_of
from hems_forecast.forecasting.forecaster import MAX_HOURS

MAX_DAYS_AHEAD = 7
MAX_DELAY_HOURS = 120


@dataclass(frozen=True)
class Target:
    """A local `day` is forecast at the clock time `at`, `days_before` days earlier.

    The readings end `delay_hours` before that moment.

    >>> morning = Target(Calendar("Europe/Berlin"), date(2026, 3, 29), 1, time(9), delay_hours=9)
    >>> int(morning.hours[0] - morning.origin), len(morning.hours)
    (24, 23)
    """

    calendar: Calendar
    day: date
    days_before: int = 0
    at: time = time.min
    delay_hours: int = 0

    @classmethod
    def daily(cls, calendar: Calendar, day: date, at: time, delay_hours: int = 0) -> Target:
        """A run at midnight forecasts the day that begins, and a run at any other time the next."""
        return cls(calendar, day, int(at != time.min), at, delay_hours)

    @classmethod
    def after(cls, calendar: Calendar, readings_end: Hour, day: date | None = None) -> Target:
        """Aim from the end of the readings at `day`, or by default at the day after the last one."""
        last_day = calendar.date_of(readings_end - 1)
        day = day or last_day + timedelta(days=1)
        if (day - last_day).days > MAX_DAYS_AHEAD:
            raise InputError(
                f"The readings end on {last_day}, over {MAX_DAYS_AHEAD} days before {day}: "
                "add newer readings, or choose an earlier --day."
            )
        if readings_end >= calendar.first_hour(day):
            return cls(calendar, day)
        end = start_of(readings_end).astimezone(calendar.zone)
        return cls(calendar, day, (day - end.date()).days, end.time())

    def earlier(self, days: int) -> Target:
        return replace(self, day=self.day - timedelta(days=days))

    def issued_at(self, hour: Hour) -> Target:
        """Keep the readings' end, but issue the forecast at `hour` if that is later."""
        if hour <= self.issued:
            return self
        moment = start_of(hour).astimezone(self.calendar.zone)
        return Target(
            self.calendar, self.day, (self.day - moment.date()).days, moment.time(), hour - self.origin
        )

    @cached_property
    def issued(self) -> Hour:
        return self.calendar.first_hour(self.day - timedelta(days=self.days_before), self.at)

    @property
    def origin(self) -> Hour:
        """Only readings before this hour are known."""
        return self.issued - self.delay_hours

    @cached_property
    def hours(self) -> Ints:
        return np.array(self.calendar.hours_of(self.day))

    @cached_property
    def clock(self) -> Ints:
        """This is the clock hour of each of the day's hours."""
        return self.calendar.hour_of_day(self.hours)

    @cached_property
    def hour_of_clock(self) -> Ints:
        """This is the place of each of the 24 clock hours among the day's 23 to 25."""
        return np.clip(self.grid(0)[0] - self.hours[0], 0, len(self.hours) - 1)

    def steps_from(self, start: Hour, reach: int = MAX_HOURS) -> Ints:
        """Find the day's hours in a forecast from `start`. Beyond its reach, whole days repeat."""
        lead = self.hours - start
        return np.where((lead >= 0) & (lead < reach), lead, reach - DAY + (lead - reach) % DAY)

    def grid(self, days_back: int) -> Ints:
        """Give the hour at each clock hour of the days before and the day itself, (days_back + 1, 24)."""
        today = int(self.calendar.day_number(self.hours[:1])[0])
        local = np.arange((today - days_back) * DAY, (today + 1) * DAY).reshape(-1, DAY)
        return local - self.calendar.utc_offset(local - self.calendar.utc_offset(local))
