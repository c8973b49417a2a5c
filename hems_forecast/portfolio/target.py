"""The day to forecast, and the moment from which it is forecast."""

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


@dataclass(frozen=True)
class Target:
    """A local `day`, forecast at the clock time `at`, `days_before` days earlier."""

    calendar: Calendar
    day: date
    days_before: int = 0
    at: time = time.min

    @classmethod
    def after(cls, calendar: Calendar, readings_end: Hour, day: date | None = None) -> Target:
        """From the end of the readings; by default for the day after the last one."""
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

    @cached_property
    def origin(self) -> Hour:
        return self.calendar.first_hour(self.day - timedelta(days=self.days_before), self.at)

    @cached_property
    def hours(self) -> Ints:
        return np.array(self.calendar.hours_of(self.day))

    @cached_property
    def clock(self) -> Ints:
        """The clock hour of each of the day's hours."""
        return self.calendar.hour_of_day(self.hours)

    @cached_property
    def hour_of_clock(self) -> Ints:
        """For each of the 24 clock hours, its place among the day's 23 to 25."""
        return np.clip(self.grid(0)[0] - self.hours[0], 0, len(self.hours) - 1)

    def steps_from(self, start: Hour, reach: int = MAX_HOURS) -> Ints:
        """Where the day's hours lie in a forecast from `start`. Beyond its reach, whole days repeat."""
        lead = self.hours - start
        return np.where((lead >= 0) & (lead < reach), lead, reach - DAY + (lead - reach) % DAY)

    def grid(self, days_back: int) -> Ints:
        """The hour at each clock hour of the days before and the day itself, (days_back + 1, 24)."""
        today = int(self.calendar.day_number(self.hours[:1])[0])
        local = np.arange((today - days_back) * DAY, (today + 1) * DAY).reshape(-1, DAY)
        return local - self.calendar.utc_offset(local - self.calendar.utc_offset(local))
