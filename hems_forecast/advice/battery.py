"""This module forecasts the energy that carries a home to the next cheap or sunny hours."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.hours import DAY, Bools, Floats, Hour

Refill = Literal["sunny", "cheap", "none"]

_CHEAP_SHARE = 0.25  # A cheap hour is this far from the day's lowest price towards its highest, or less.
_LOSSES = 0.15  # Prices that differ by a smaller share do not pay for a battery's losses.
_SHORTEST_HOURS = 3  # A shorter break in the present cheap or sunny hours counts as part of them.


@dataclass(frozen=True)
class BatteryNeed:
    """From `start` up to `end`, the home needs `p50` kWh on a usual day, and `p80` on four days in five.

    `until` says what comes at the end. With `none`, the need is that of 24 hours.
    """

    start: Hour
    end: Hour
    until: Refill
    p50: float
    p80: float


def battery_need(prospect: Prospect, tariff: Tariff | None) -> BatteryNeed:
    """Give the need from now, or from the end of the present cheap or sunny hours, to the next ones."""
    sunny = prospect.grid.quantile(0.5) < 0
    refills = sunny | (
        _cheap(tariff.expected(prospect.start, prospect.hours).mean(axis=1)) if tariff else False
    )
    breaks = ~sliding_window_view(refills, _SHORTEST_HOURS).any(axis=1)
    first = int(np.argmax(breaks)) if refills[0] else 0
    ahead = refills[first : first + DAY]
    until: Refill = "none"
    end = first + len(ahead)
    if ahead.any():
        end = first + int(np.argmax(ahead))
        until = "sunny" if sunny[end] else "cheap"
    leads = np.arange(first, end)
    p50, p80 = prospect.quantiles(deepest_draw(prospect.grid.courses[leads]), [0.5, 0.8], leads)
    return BatteryNeed(prospect.start + first, prospect.start + end, until, p50, p80)


def deepest_draw(net_kwh: Floats) -> Floats:
    """Give the charge that a battery must start with to cover each hour's use less solar.

    >>> float(deepest_draw(np.array([1.0, 2.0, -2.5, 1.0])))
    3.0
    """
    return np.cumsum(net_kwh, axis=0).max(axis=0, initial=0)


def _cheap(prices: Floats) -> Bools:
    """Judge each hour against the 24 around it."""
    days = sliding_window_view(prices, DAY)[np.clip(np.arange(len(prices)) - DAY // 2, 0, len(prices) - DAY)]
    low, spread = days.min(axis=1), np.ptp(days, axis=1)
    return (prices <= low + _CHEAP_SHARE * spread) & (spread > _LOSSES * np.abs(days).mean(axis=1))
