"""This module says whether a forecast rests on enough to be bid without anybody looking at it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import WEEK, Hour, start_of
from hems_forecast.core.weather import Quantity
from hems_forecast.portfolio.data_problems import DataProblem
from hems_forecast.portfolio.run import Portfolio
from hems_forecast.portfolio.target import Target

_NAMES: dict[Quantity, str] = {"temp_c": "temperature", "ghi_wm2": "sunlight", "cloud_pct": "cloud cover"}
_REGIONS_NAMED = 5


@dataclass(frozen=True)
class Limits:
    age_hours: int = 48
    absent_percent: float = 10


def age_of_readings(portfolio: Portfolio, target: Target, now: Hour) -> str:
    """Say in a sentence where the readings that were used end."""
    end, age = start_of(target.origin).astimezone(portfolio.calendar.zone), now - target.origin
    lead = int(target.hours[0]) - target.origin
    when = f"{_span(age)} ago" if age >= 0 else f"{_span(-age)} from now"
    return f"Readings were used up to {end:%a %Y-%m-%d %H:%M}: {when}, and {_span(lead)} before the day."


def concerns(
    portfolio: Portfolio, target: Target, now: Hour, limits: Limits, day_was_chosen: bool
) -> list[str]:
    """List in sentences what speaks against the forecast that `portfolio` has just made."""
    found = []
    if now - target.origin > limits.age_hours:
        found.append(f"The readings are over {limits.age_hours} hours old: add newer ones.")
    if not day_was_chosen and now >= target.hours[0]:
        state = "is over" if now > target.hours[-1] else "has begun"
        found.append(
            f"The day after the readings, {target.day}, {state}: for the next one give --day tomorrow."
        )
    if 100 * portfolio.absent > limits.absent_percent * portfolio.members:
        found.append(
            f"{portfolio.absent:,} of {portfolio.members:,} homes lack the last day's readings, "
            f"which is over {limits.absent_percent:g} %: check the delivery of meter data."
        )
    if files := portfolio.problems.counts[DataProblem.UNREADABLE_FILE]:
        found.append(f"{files:,} of the meter files could not be read: mend or remove them.")
    return found + weather_gaps(portfolio, target)


def weather_gaps(portfolio: Portfolio, target: Target) -> list[str]:
    """List what the day's weather lacks. Homes that share their forecast have used their own."""
    if not len(portfolio.overview.metered):
        return []
    weather, regions = portfolio.weather, portfolio.customers.regions
    found = []
    if absent := [region for region in regions[:-1] if region not in weather.regions]:
        found.append(
            f"--weather has no rows for {_listed(absent)}, so the other regions' mean was used: add them."
        )
    weathers = {region: weather.site(region, target, 7).weather for region in regions if region not in absent}
    last_week = np.arange(target.origin - WEEK, target.origin)
    for quantity, name in _NAMES.items():
        lacking = {
            region: int(np.isnan(own.at(target.hours, quantity)).sum())
            for region, own in weathers.items()
            if quantity == "temp_c" or not np.isnan(own.at(last_week, quantity)).all()
        }
        if most := max(lacking.values(), default=0):
            hours = "the day" if most == len(target.hours) else f"{most} of the day's hours"
            named = [region for region, count in lacking.items() if count and region]
            where = f" in {_listed(named)}" if named else ""
            found.append(
                f"No {name} is known for {hours}{where}: give --weather a forecast to the day's end."
            )
    return found


def _listed(regions: list[str]) -> str:
    more = f" and {len(regions) - _REGIONS_NAMED:,} more" if len(regions) > _REGIONS_NAMED else ""
    return ", ".join(regions[:_REGIONS_NAMED]) + more


def _span(hours: int) -> str:
    return f"{hours // 24:,} days" if hours > 96 else f"{hours} hour{'s' * (hours != 1)}"
