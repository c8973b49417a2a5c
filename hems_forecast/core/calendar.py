"""This module gives the local clock, weekends and public holidays for UTC hours."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from math import ceil
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays
import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Bools, Hour, Ints, start_of

_EPOCH = date(1970, 1, 1)
_EPOCH_WEEKDAY = 3
_BLOCK = 2048  # This many hours are worked out and cached at a time.
_OFFSET, _HOLIDAY, _DAY_OFF = range(3)


@dataclass(frozen=True)
class Calendar:
    """A calendar says where a home is. `country` is an ISO code, with an optional region: `DE` or `DE-BY`.

    In a zone with a half-hour offset, a UTC hour belongs to the local hour and day it starts in.

    >>> len(Calendar("Europe/Berlin", "DE").hours_of(date(2027, 3, 28)))
    23
    """

    timezone: str = "UTC"
    country: str | None = None

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise InputError(
                f"Unknown time zone {self.timezone!r}: use an IANA name such as Europe/Berlin."
            ) from error
        _holidays(self.country)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def utc_offset(self, hours: Ints) -> Ints:
        """Give the whole hours by which the local clock is ahead of UTC."""
        return self._look_up(hours, _OFFSET)

    def hour_of_day(self, hours: Ints) -> Ints:
        return (hours + self.utc_offset(hours)) % DAY

    def day_number(self, hours: Ints) -> Ints:
        """Count local days since 1970."""
        return (hours + self.utc_offset(hours)) // DAY

    def weekday(self, hours: Ints) -> Ints:
        """Give the day of the week, with 0 for Monday."""
        return (self.day_number(hours) + _EPOCH_WEEKDAY) % 7

    def is_holiday(self, hours: Ints) -> Bools:
        return self._look_up(hours, _HOLIDAY) > 0

    def is_day_off(self, hours: Ints) -> Bools:
        """Mark the country's weekends and public holidays."""
        return self._look_up(hours, _DAY_OFF) > 0

    def date_of(self, hour: Hour) -> date:
        return start_of(hour).astimezone(self.zone).date()

    def first_hour(self, day: date, at: time = time.min) -> Hour:
        """Give the first whole UTC hour at or after a local time."""
        return ceil(datetime.combine(day, at, self.zone).timestamp() / SECONDS_PER_HOUR)

    def hours_of(self, day: date) -> range:
        """Give the 23, 24 or 25 hours of a local day."""
        return range(self.first_hour(day), self.first_hour(day + timedelta(days=1)))

    def _look_up(self, hours: Ints, column: int) -> Ints:
        hours = np.asarray(hours)
        if not hours.size:
            return np.zeros(hours.shape, dtype=np.int64)
        first, last = int(hours.min()) // _BLOCK, int(hours.max()) // _BLOCK
        table = np.concatenate([_block(self, number)[column] for number in range(first, last + 1)])
        return table[hours - first * _BLOCK]


@lru_cache(maxsize=32)
def _holidays(country: str | None) -> holidays.HolidayBase:
    if not country:
        return holidays.HolidayBase()
    code, _, region = country.upper().partition("-")
    try:
        return holidays.country_holidays(code, subdiv=region or None)
    except NotImplementedError as error:
        raise InputError(
            f"No public holidays are known for country {country!r}: use a code such as DE or DE-BY."
        ) from error


@lru_cache(maxsize=256)
def _block(calendar: Calendar, number: int) -> Ints:
    zone, public = calendar.zone, _holidays(calendar.country)
    hours = np.arange(number * _BLOCK, (number + 1) * _BLOCK)
    offsets = [start_of(hour).astimezone(zone).utcoffset() or timedelta() for hour in hours.tolist()]
    offset = np.array([shift // timedelta(hours=1) for shift in offsets])
    numbers, day_of_hour = np.unique((hours + offset) // DAY, return_inverse=True)
    days = [_EPOCH + timedelta(days=day) for day in numbers.tolist()]
    holiday = np.array([day in public for day in days])
    weekend = np.array([day.weekday() in public.weekend for day in days])
    return np.stack([offset, holiday[day_of_hour], (holiday | weekend)[day_of_hour]])
