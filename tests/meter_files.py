"""A simulated home, known to the quarter-hour, to write in any layout and compare with what is read."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from hems_forecast.core.hours import hour_at

AUTUMN, SPRING, SUMMER = "2025-10-25", "2025-03-29", "2025-06-02"


@dataclass
class Slot:
    start: datetime
    end: datetime
    kwh: float
    before: float  # the energy of all earlier slots
    hours: float

    @property
    def wh(self):
        return round(self.kwh * 1000)

    @property
    def kw(self):
        return round(self.kwh / self.hours, 4)

    @property
    def w(self):
        return round(self.kw * 1000)

    @property
    def comma(self):
        return f"{self.kwh:.3f}".replace(".", ",")

    @property
    def utc(self):
        return self.start.astimezone(UTC)

    @property
    def iso(self):
        return self.start.isoformat()


class Home:
    def __init__(self, first_day=AUTUMN, timezone="Europe/Berlin", days=3):
        self.timezone = timezone
        midnight = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(timezone))
        self.start = midnight.astimezone(UTC)
        quarters = ((midnight + timedelta(days=days)).astimezone(UTC) - self.start) // timedelta(minutes=15)
        self.quarters = np.random.default_rng(1).integers(20, 500, quarters) / 1000

    def slots(self, minutes=60):
        kwh = self.quarters.reshape(-1, minutes // 15).sum(axis=1).round(3)
        zone = ZoneInfo(self.timezone)
        edges = [(self.start + timedelta(minutes=minutes * n)).astimezone(zone) for n in range(len(kwh) + 1)]
        return [
            Slot(edges[n], edges[n + 1], float(kwh[n]), round(float(kwh[:n].sum()), 3), minutes / 60)
            for n in range(len(kwh))
        ]

    def days(self, minutes=60):
        return [list(day) for _, day in groupby(self.slots(minutes), lambda slot: slot.start.date())]

    def csv(self, header, row, minutes=60, footer=""):
        """`row` is a format for the slot `s`, or a function of it."""
        write = row if callable(row) else lambda slot: row.format(s=slot)
        return "\n".join([header, *map(write, self.slots(minutes)), footer])

    def check(self, series, name="household", factor=1.0):
        skip = -self.start.minute // 15 % 4
        whole = self.quarters[skip : skip + (len(self.quarters) - skip) // 4 * 4].reshape(-1, 4).sum(axis=1)
        assert series.name == name
        assert series.start == hour_at(self.start) + bool(skip)
        np.testing.assert_allclose(series.kwh, whole * factor, atol=1e-5)
