"""The home's own use, worked out from the meters around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries

# Two meters never agree exactly, nor turn the hour at the same moment.
_SLACK_KWH, _SLACK_SHARE = 0.05, 0.1
_OUTSIDE_SHARE = 0.5  # of a load's energy, used in hours when the household shows less than the load
_DARK_KWH, _NEARBY_DAYS = 0.02, 7


@dataclass(frozen=True)
class Derived:
    """A series made from others, and what the user should know about it."""

    series: LoadSeries
    warnings: list[str]


def household(supplies: Sequence[LoadSeries], drains: Sequence[LoadSeries]) -> Derived:
    """Grid import, solar and battery discharge, less grid export and battery charge.

    An hour that any meter lacks is missing, and so is one in which more left the home than came in.
    """
    start, end = min(flow.start for flow in supplies), max(flow.end for flow in supplies)
    hours = np.arange(start, end)
    kwh, impossible = _less(_sum(supplies, hours), _sum(drains, hours))
    warning = (
        f"In {impossible} hours more energy left the home than came in, so they count as missing: "
        "add the meter of your solar panels or battery."
    )
    return Derived(LoadSeries(HOUSEHOLD, start, kwh, supplies[0].home), [warning] if impossible else [])


def with_nights(solar: LoadSeries, end: Hour) -> LoadSeries:
    """Zero in the hours that an inverter sleeps through: those with no yield on any day nearby."""
    end = max(end, solar.end)
    kwh = solar.between(solar.start, end + (solar.start - end) % DAY).kwh.reshape(-1, DAY)
    padded = np.pad(kwh, ((_NEARBY_DAYS, _NEARBY_DAYS), (0, 0)), constant_values=np.nan)
    best = np.fmax.reduce(sliding_window_view(padded, 2 * _NEARBY_DAYS + 1, axis=0), axis=-1)
    is_sunny = best > _DARK_KWH
    asleep = np.isnan(kwh) & ~is_sunny & is_sunny.any(axis=1, keepdims=True)
    return replace(solar, kwh=np.where(asleep, 0, kwh).ravel()).before(end)


def base_load(whole: LoadSeries, deferrable: Sequence[LoadSeries]) -> Derived:
    """The household without its deferrable loads; missing where one of those is."""
    inside = [load for load in deferrable if _is_inside(load, whole)]
    warnings = [
        f"{load.name} uses more than the whole household, so it is not subtracted from {BASE_LOAD}: "
        "check its unit, or unmark it as deferrable if it has a supply of its own."
        for load in deferrable
        if load not in inside
    ]
    measured = [load for load in inside if load.measured_hours]
    kwh, _ = _less(whole.kwh, _sum(measured, whole.hours))
    return Derived(LoadSeries(BASE_LOAD, whole.start, kwh, whole.home), warnings)


def _is_inside(load: LoadSeries, whole: LoadSeries) -> bool:
    own = load.at(whole.hours)
    running = (own > _SLACK_KWH) & ~np.isnan(whole.kwh)
    exceeds = running & (own - whole.kwh > _slack(own))
    return bool(own[exceeds].sum() <= _OUTSIDE_SHARE * own[running].sum())


def _sum(series: Sequence[LoadSeries], hours: Ints) -> Floats:
    return sum((one.at(hours) for one in series), np.zeros(len(hours)))


def _slack(kwh: Floats) -> Floats:
    return _SLACK_KWH + _SLACK_SHARE * kwh


def _less(whole: Floats, part: Floats) -> tuple[Floats, int]:
    """The difference, and the number of hours left missing because it is well below zero."""
    impossible = part - whole > _slack(part)
    return np.where(impossible, np.nan, np.maximum(whole - part, 0)), int(impossible.sum())
