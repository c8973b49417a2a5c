"""This module lists what moves a total from one day to the next: the calendar and the weather."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import lru_cache

import holidays
import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import degree_hours, running_mean

_EPOCH = date(1970, 1, 1)
_SUNDAY = 6
_CHRISTMAS_WEEK_OFF = 0.5  # This share of people is taken to be at home from 24 to 31 December.
_DUSK_WM2 = 100
_CLOUD_DIMS = 0.75  # A full cover takes this share of the sunlight.


class Cause(IntEnum):
    DAY_OFF = 0  # The homes' own forecasts know these days too.
    WEEKDAY = 1
    WARMTH = 2
    SUN = 3
    PANELS = 4


@dataclass(frozen=True, eq=False)
class Driver:
    """A driver has (days, 24) `values`. Its effect starts from `slope`, as firmly as the ridges say."""

    cause: Cause
    values: Floats
    slope: float
    ridge: float
    hourly_ridge: float


def drivers(site: Site, grid: Ints, exported: Floats) -> list[Driver]:
    """List the drivers that are known at all. `exported` is the usual export as a share of the load."""
    found = [
        *_calendar(site.calendar, grid),
        *_warmth(site.weather, grid),
        *_sun(site.weather, grid, exported),
    ]
    return [driver for driver in found if np.nansum(np.abs(driver.values)) > 0]


def _calendar(calendar: Calendar, grid: Ints) -> list[Driver]:
    noon = grid[:, DAY // 2]
    off, weekday = calendar.is_day_off(noon) * 1.0, calendar.weekday(noon)
    partly = np.array([_share_off(calendar.country, day) for day in calendar.day_number(noon).tolist()])
    holiday = np.maximum(partly, calendar.is_holiday(noon))[:, None]
    # A holiday counts as a Sunday, as far as people have it off.
    weekdays = (1 - holiday) * np.eye(7)[weekday] + holiday * np.eye(7)[_SUNDAY]
    whole_day = np.ones(DAY)
    return [
        Driver(Cause.DAY_OFF, np.outer(np.maximum(off, partly), whole_day), 0, 10, 5),
        *(Driver(Cause.WEEKDAY, np.outer(own, whole_day), 0, 100, 100) for own in weekdays.T),
    ]


@lru_cache(maxsize=4096)
def _share_off(country: str | None, day_number: int) -> float:
    """Give the share of a country's regions that have the day off, such as 3 of 4 on Easter Monday in GB."""
    day = date.fromordinal(_EPOCH.toordinal() + day_number)
    regions = _holidays_by_region(country, day.year)
    if not regions:
        return 0
    share = sum(day in own for own in regions) / len(regions)
    in_christmas_week = day >= date(day.year, 12, 24) and date(day.year, 12, 25) in regions[0]
    return max(share, _CHRISTMAS_WEEK_OFF * in_christmas_week)


@lru_cache(maxsize=16)
def _holidays_by_region(country: str | None, year: int) -> list[set[date]]:
    if not country:
        return []
    code, _, region = country.upper().partition("-")
    regions = [region] if region else holidays.country_holidays(code).subdivisions or [""]
    return [set(holidays.country_holidays(code, own or None, year)) for own in regions]


def _warmth(weather: Weather, grid: Ints) -> list[Driver]:
    heating, cooling = degree_hours(weather, grid)
    temp = weather.at(grid)
    return [
        Driver(Cause.WARMTH, heating, 0.05, 10, 30),
        Driver(Cause.WARMTH, cooling, 0.05, 10, 30),
        Driver(Cause.WARMTH, temp / 5, 0, 30, 30),
        Driver(Cause.WARMTH, weather.at(grid, "wind_ms") / 4, 0, 300, 300),
    ]


def _sun(weather: Weather, grid: Ints, exported: Floats) -> list[Driver]:
    light, temp = weather.at(grid, "ghi_wm2"), weather.at(grid)
    clearness = nanstats.fill(
        _against_usual(light), _against_usual(1 - _CLOUD_DIMS * weather.at(grid, "cloud_pct") / 100)
    )
    # A clear day warms up more than a dull one, which tells something where sunlight is not given.
    warming = temp - nanstats.mean(temp[:, 3:7], 1)[:, None]
    warming = warming - running_mean(warming, 14)
    return [
        Driver(Cause.SUN, np.exp(-light / _DUSK_WM2), 0.05, 30, 30),
        Driver(Cause.SUN, light / 400, -0.02, 30, 30),
        Driver(Cause.SUN, nanstats.mean(light, 1)[:, None] / 100 * np.ones(DAY), 0, 30, 30),
        Driver(Cause.PANELS, exported * clearness, -1, 3, 10),
        Driver(Cause.SUN, exported * warming / 5, -0.3 * np.isnan(clearness).all(), 3, 10),
    ]


def _against_usual(light: Floats) -> Floats:
    usual = running_mean(light, 14)
    return (light - usual) / (usual + 0.05 * np.nanmax(usual, initial=1e-9))
