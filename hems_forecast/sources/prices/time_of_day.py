"""This module turns a fixed or time-of-day tariff, as a user writes it, into prices."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Hour
from hems_forecast.core.prices import SECONDS_PER_QUARTER, Prices
from hems_forecast.core.quarters import QUARTERS

_NUMBER = r"-?\d{1,6}(?:[.,]\d{1,8}(?![\d:]))?"
_ENTRY = re.compile(rf"([01]?\d|2[0-3]):([0-5]\d)(?:\s*[=:]\s*|\s+)({_NUMBER})(?:\s*[,;]\s*|\s+|$)")
_FORM = "must be one price such as 0.30, or times with the price from then on, such as 07:00 0.35, 23:00 0.22"


@dataclass(frozen=True)
class DayRates:
    """Each of the `prices` holds from its minute of the day until the next, and the last past midnight."""

    minutes: tuple[int, ...]
    prices: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> DayRates:
        """Read the option. A ValueError says what is wrong with it.

        >>> DayRates.parse("23:00 0,22; 7:00 0,35")
        DayRates(minutes=(420, 1380), prices=(0.35, 0.22))
        """
        text = text.strip()
        if re.fullmatch(_NUMBER, text):
            text = f"0:00 {text}"
        entries = _ENTRY.findall(text)
        if not entries or _ENTRY.sub("", text):
            raise ValueError(_FORM)
        rates = {
            int(hour) * 60 + int(minute): float(price.replace(",", ".")) for hour, minute, price in entries
        }
        if len(rates) < len(entries):
            raise ValueError("names one time twice: keep one of them")
        return cls(tuple(sorted(rates)), tuple(rates[minute] for minute in sorted(rates)))

    def at(self, minute: int) -> float:
        return self.prices[int(np.searchsorted(self.minutes, minute, side="right")) - 1]


def prices_by_the_clock(
    rates: DayRates, days_off: DayRates | None, calendar: Calendar, start: Hour, end: Hour
) -> Prices:
    """Lay a tariff out from `start` up to `end`. Weekends and public holidays take `days_off`."""
    per_kwh = []
    for quarter in range(start * QUARTERS, end * QUARTERS):
        local = datetime.fromtimestamp(quarter * SECONDS_PER_QUARTER, calendar.zone)
        is_off = days_off and calendar.is_day_off(np.array([calendar.first_hour(local.date())]))[0]
        per_kwh.append((days_off if days_off and is_off else rates).at(local.hour * 60 + local.minute))
    return Prices(start * QUARTERS, np.array(per_kwh))
