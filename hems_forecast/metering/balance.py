"""The home's own use, worked out from the meters around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats, Ints
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries

# Two meters never agree exactly, nor turn the hour at the same moment.
_SLACK_KWH, _SLACK_SHARE = 0.05, 0.1
_OUTSIDE_SHARE = 0.5  # of a load's energy, used in hours when the household shows less than the load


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
