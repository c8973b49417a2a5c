"""This module simulates homes for demos and benchmarks.

They are plausible, but say nothing about accuracy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.quarters import QUARTERS, Quarters
from hems_forecast.core.series import HOUSEHOLD, SOLAR, LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather

_YEAR = 8766
_COLDEST = 20 * DAY  # This counts hours into the year.
_HEATING_BELOW_C = 15.0
_LATITUDE = np.radians(45)
_SOLSTICE = -10 * DAY


@dataclass(frozen=True, eq=False)
class SimulatedHomes:
    """`kwh` holds each load as (homes, hours) from `start`. The household includes the others."""

    start: Hour
    kwh: dict[str, Floats]
    properties: dict[str, Floats]  # These are residents, floor_area_m2, heat_pump and ev, each (homes,).

    def series(self, home: int) -> list[LoadSeries]:
        return [LoadSeries(name, self.start, kwh[home]) for name, kwh in self.kwh.items()]


def simulate_weather(start: Hour, hours: int) -> Weather:
    """Simulate a mild northern climate. An hour's weather is the same whichever span is asked for."""
    time = np.arange(start, start + hours)
    season = -8 * np.cos(2 * np.pi * (time - _COLDEST) / _YEAR)
    day = -3 * np.cos(2 * np.pi * (time - 3) / DAY)
    return Weather.from_hours(time, {"temp_c": 10 + season + day + 3 * _swell(time, (101, 173, 389))})


def with_simulated_sky(weather: Weather, noon_utc: float = 11.5) -> Weather:
    """Add a forecast of cloud and sunlight, which foresees most of what `simulate_panels` meets."""
    middles = weather.hours + 0.5
    cloud = _cloud(middles)
    sunlight = 1000 * _sun(middles, noon_utc) * (1 - 0.8 * cloud**2)
    return Weather(weather.start, {**weather.values, "cloud_pct": 100 * cloud, "ghi_wm2": sunlight})


def simulate_panels(start: Hour, hours: int, peak_kw: float = 6, noon_utc: float = 11.5) -> LoadSeries:
    """Simulate panels by the quarter-hour. An hour's yield is the same whichever span is asked for.

    >>> day = simulate_panels(start=0, hours=24).kwh
    >>> bool(day[0] == 0 < day[11])
    True
    """
    middles = start + (np.arange(hours * QUARTERS) + 0.5) / QUARTERS
    foreseen = _cloud(middles)
    cloud = (foreseen + (0.05 + foreseen * (1 - foreseen)) * _swell(middles, (0.9, 3.7, 13, 29)) / 2).clip(
        0, 1
    )
    kw = 0.9 * peak_kw * _sun(middles, noon_utc) ** 0.75 * (1 - 0.8 * cloud**2)
    kwh = kw.reshape(hours, QUARTERS) / QUARTERS
    return LoadSeries(SOLAR, start, kwh.sum(axis=1), kind=SeriesKind.SOLAR, quarters=Quarters.of(start, kwh))


def simulate_homes(
    count: int, start: Hour, hours: int, site: Site, seed: int = 0, *, fully_equipped: bool = False
) -> SimulatedHomes:
    """Simulate homes that share the site's days off, its temperature and some unexplained ups and downs.

    Different seeds give further homes of the same neighbourhood, so a crowd can be made in batches.
    """
    random = np.random.default_rng(seed)
    time = np.arange(start, start + hours)
    residents = random.integers(1, 6, count).astype(float)
    area = np.round(35 + 22 * residents * random.lognormal(0, 0.25, count))
    heat_pump, ev = ((random.random(count) < share) | fully_equipped for share in (0.25, 0.2))
    habits = _Habits(random, time, site.calendar, residents[:, None])
    cold = np.maximum(_HEATING_BELOW_C - np.nan_to_num(site.weather.at(time), nan=10), 0)
    appliances = {
        "fridge": 0.04 * habits.noise(0.15),
        "dishwasher": habits.runs(chance=0.3 + 0.1 * residents, around=20.5, spread=0.8, kwh=(0.7, 0.35)),
        "washing_machine": habits.runs(chance=0.1 * residents, around=12, spread=3.5, kwh=(0.6, 0.2)),
        "heat_pump": (heat_pump * area)[:, None] * 4e-4 * cold * habits.noise(0.15),
        "ev": habits.runs(chance=0.35 * ev, around=22, spread=0.7, kwh=(3.6, 3.6, 2.2)),
    }
    return SimulatedHomes(
        start,
        {HOUSEHOLD: habits.living() + sum(appliances.values()), **appliances},
        {"residents": residents, "floor_area_m2": area, "heat_pump": heat_pump * 1.0, "ev": ev * 1.0},
    )


def _sun(time: Floats, noon_utc: float) -> Floats:
    """Give the sine of the sun's height, or zero at night."""
    tilt = -0.41 * np.cos(2 * np.pi * (time - _SOLSTICE) / _YEAR)
    turn = np.cos(2 * np.pi * (time - noon_utc) / DAY)
    return (np.sin(_LATITUDE) * np.sin(tilt) + np.cos(_LATITUDE) * np.cos(tilt) * turn).clip(0)


def _cloud(time: Floats) -> Floats:
    return (0.45 + 0.33 * _swell(time, (19, 53, 83, 211))).clip(0, 1)


def _swell(time: Ints | Floats, periods: tuple[float, ...]) -> Floats:
    """Give slow ups and downs of unit variance, from waves whose periods never line up."""
    return np.sin(2 * np.pi * time[:, None] / periods).sum(axis=1) / np.sqrt(len(periods) / 2)


@dataclass(frozen=True, eq=False)
class _Habits:
    random: np.random.Generator
    time: Ints
    calendar: Calendar
    residents: Floats  # (homes, 1)

    def noise(self, sigma: float) -> Floats:
        return self.random.lognormal(-(sigma**2) / 2, sigma, (len(self.residents), len(self.time)))

    def living(self) -> Floats:
        """Simulate lights, cooking and screens, which peak morning and evening, and by day on days off."""
        homes, clock = self.residents.shape, np.arange(DAY)
        wake, dinner = self.random.normal(7, 0.7, homes), self.random.normal(19, 1, homes)
        at_home = self.random.random(homes) < 0.35

        def peak(centre: Floats | float, width: float) -> Floats:
            return np.exp(-0.5 * ((clock - centre) / width) ** 2)

        evening = 0.25 + 1.5 * peak(dinner, 1.9)
        working = evening + 0.8 * peak(wake, 1) + 0.7 * at_home * peak(13, 3)
        resting = evening + 0.8 * peak(wake + 2, 1.4) + 0.8 * peak(13, 3)
        slot = self.calendar.hour_of_day(self.time) + DAY * self.calendar.is_day_off(self.time)
        size = 0.2 * self.residents**0.6 * self.random.lognormal(0, 0.25, homes)
        shared = np.exp(0.05 * _swell(self.time, (7, 31, 59, 137)))
        return size * np.hstack([working, resting])[:, slot] * shared * self.noise(0.35)

    def runs(self, chance: Floats, around: float, spread: float, kwh: tuple[float, ...]) -> Floats:
        """Simulate an appliance that starts about `chance` times a day, near the clock hour `around`."""
        weight = np.exp(-0.5 * ((np.arange(DAY) - around) / spread) ** 2)
        odds = chance[:, None] * (weight / weight.sum())[self.calendar.hour_of_day(self.time)]
        starts = self.random.random(odds.shape) < odds
        used = np.zeros(odds.shape)
        for lag, energy in enumerate(kwh[: len(self.time)]):
            used[:, lag:] = np.maximum(used[:, lag:], energy * starts[:, : len(self.time) - lag])
        return used
