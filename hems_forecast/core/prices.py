"""This module holds the type for the price of a kWh, which may be negative and may not be out yet."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Floats, Hour, Ints, values_at
from hems_forecast.core.quarters import QUARTERS

SECONDS_PER_QUARTER = SECONDS_PER_HOUR // QUARTERS
_MOST_YEARS = 30


@dataclass(frozen=True, eq=False)
class Prices:
    """Prices per kWh lie on a grid of quarter-hours since 1970. One that is not known is NaN, never zero.

    >>> prices = Prices.from_slots(np.array([0, 1800]), np.array([0.30, -0.02]))
    >>> prices.in_quarters(0, 2).tolist()
    [[0.3, 0.3, -0.02, -0.02], [nan, nan, nan, nan]]
    """

    first_quarter: int = 0
    per_kwh: Floats = field(default_factory=lambda: np.empty(0))
    currency: str = ""

    @classmethod
    def from_slots(
        cls, starts: Floats, per_kwh: Floats, ends: Floats | None = None, currency: str = ""
    ) -> Prices:
        """Build from slots of any length and order, with times in seconds since 1970.

        A slot with no end lasts as long as its neighbours do, so a missing slot stays unknown.
        Slots finer than a quarter-hour are averaged, and of two with one start the later counts.
        """
        if not len(starts):
            return cls(currency=currency)
        starts, last = np.unique(np.asarray(starts, float)[::-1], return_index=True)
        per_kwh = np.asarray(per_kwh, float)[::-1][last]
        given = np.full(len(starts), np.nan) if ends is None else np.asarray(ends, float)[::-1][last]
        ends = np.where(given > starts, given, starts + _lengths(starts))
        ends = np.minimum(ends, np.append(starts[1:], np.inf))
        if ends[-1] - starts[0] > _MOST_YEARS * 366 * DAY * SECONDS_PER_HOUR:
            raise InputError(f"The prices span over {_MOST_YEARS} years: check their times.")
        first, end = int(starts[0] // SECONDS_PER_QUARTER), int(np.ceil(ends[-1] / SECONDS_PER_QUARTER))
        edges = np.arange(first, end + 1) * SECONDS_PER_QUARTER

        def in_each_quarter(rate: Floats) -> Floats:
            by_end = np.cumsum(rate * (ends - starts))
            running = np.column_stack([np.append(0, by_end[:-1]), by_end]).ravel()
            return np.diff(np.interp(edges, np.column_stack([starts, ends]).ravel(), running))

        known = np.isfinite(per_kwh)
        seconds = in_each_quarter(known.astype(float))
        mean = in_each_quarter(np.where(known, per_kwh, 0)) / np.maximum(seconds, 1)
        return cls(first, np.where(seconds > SECONDS_PER_QUARTER / 2, mean.round(8), np.nan), currency)

    @property
    def known_quarters(self) -> Ints:
        return self.first_quarter + np.flatnonzero(~np.isnan(self.per_kwh))

    def at(self, quarters: Ints | int) -> Floats:
        return values_at(self.per_kwh, self.first_quarter, np.asarray(quarters))

    def in_quarters(self, start: Hour, hours: int) -> Floats:
        """Give the prices of `hours` from `start`, shaped (hours, 4)."""
        return self.at(start * QUARTERS + np.arange(hours * QUARTERS)).reshape(hours, QUARTERS)

    def between(self, start: Hour, end: Hour) -> Prices:
        return Prices(start * QUARTERS, self.in_quarters(start, end - start).ravel(), self.currency)

    def over(self, older: Prices) -> Prices:
        """Fill the quarters that these prices lack from `older` ones on the same grid."""
        fill = older.at(self.first_quarter + np.arange(len(self.per_kwh)))
        return replace(self, per_kwh=np.where(np.isnan(self.per_kwh), fill, self.per_kwh))

    def billed(self, surcharge: float = 0, tax_percent: float = 0) -> Prices:
        """Add a surcharge per kWh, and then tax on the sum."""
        return replace(self, per_kwh=(self.per_kwh + surcharge) * (1 + tax_percent / 100))


def _lengths(starts: Floats) -> Floats:
    """Give each slot the time to the next one, unless that is longer than the steps on both sides of it."""
    if len(starts) == 1:
        return np.array([float(SECONDS_PER_HOUR)])
    gaps = np.diff(starts)
    if np.median(gaps) > SECONDS_PER_HOUR:  # Such a list names only the times at which the price changes.
        return np.append(gaps, np.median(gaps))
    around = np.maximum(np.append(0, gaps[:-1]), np.append(gaps[1:], 0)) if len(gaps) > 1 else gaps
    lengths = np.minimum(gaps, np.minimum(around, SECONDS_PER_HOUR))
    return np.append(lengths, lengths[-1])
