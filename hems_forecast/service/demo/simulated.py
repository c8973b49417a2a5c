"""This module makes up the demo's home: its loads, panels, weather and prices."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, start_of
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.simulation import (
    simulate_homes,
    simulate_panels,
    simulate_weather,
    with_simulated_sky,
)
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.service.clock import hour_of

CALENDAR = Calendar("Europe/Berlin", "DE")

_HISTORY_HOURS, _FUTURE_HOURS = 10 * WEEK, 4 * WEEK
_SEED = 4
_PEAK_KW = 9
_FAULTY, _FAULT_HOURS, _FAULT_FACTOR = "fridge", 40, 3
_PRICES_OUT_AT = 13  # Tomorrow's prices come at this hour of the clock, as they do from Europe's exchanges.


@dataclass(frozen=True)
class SimulatedHome:
    """This home has weeks of readings before and after the present. Its fridge has begun to use too much."""

    loads: list[LoadSeries]  # The household comes first.
    panels: LoadSeries
    weather: Weather

    @classmethod
    def around(cls, now: Hour) -> "SimulatedHome":
        span = now - _HISTORY_HOURS, _HISTORY_HOURS + _FUTURE_HOURS
        weather = with_simulated_sky(simulate_weather(*span))
        loads = simulate_homes(1, *span, Site(CALENDAR, weather), _SEED, fully_equipped=True).series(0)
        faulty = next(load for load in loads if load.name == _FAULTY)
        extra = (_FAULT_FACTOR - 1) * faulty.kwh * (faulty.hours >= now - _FAULT_HOURS)
        loads = [replace(one, kwh=one.kwh + extra * (one.name in (HOUSEHOLD, _FAULTY))) for one in loads]
        return cls(loads, simulate_panels(*span, _PEAK_KW), weather)

    def watts(self, hour: Hour) -> dict[str, float]:
        """Give what each meter reads. The household has none, but is the grid and the panels together."""
        kw = {one.name: float(one.at(np.array(hour))) for one in (*self.loads, self.panels)}
        kw["grid"] = kw.pop(HOUSEHOLD) - kw[self.panels.name]
        return {name: 1000 * power for name, power in kw.items()}


class SimulatedWeather:
    name = "a simulation"

    def fetch(self, now: float) -> Weather:
        return with_simulated_sky(simulate_weather(hour_of(now), 3 * DAY))


def simulated_prices(now: Hour) -> list[dict[str, Any]]:
    """List the quarter-hours' prices in EUR per kWh, from a week ago until as far as they are out."""
    days_out = int(CALENDAR.hour_of_day(np.array([now]))[0] >= _PRICES_OUT_AT)
    hours = np.arange(now - WEEK, CALENDAR.hours_of(CALENDAR.date_of(now) + timedelta(days_out)).stop)
    parts = np.arange(QUARTERS) / QUARTERS
    time, clock = ((one[:, None] + parts).ravel() for one in (hours, CALENDAR.hour_of_day(hours)))

    def peak(at: float, width: float) -> Floats:
        return np.exp(-0.5 * ((clock - at) / width) ** 2)

    shape = 0.08 * peak(8, 1.5) + 0.15 * peak(18.5, 2) - 0.07 * peak(3, 2) - 0.03 * peak(13, 2)
    prices = 0.28 + shape * (1 + 0.2 * np.sin(time / 17)) + 0.004 * np.sin(time * 5)
    return [
        {"time": (start_of(now - WEEK) + timedelta(hours=index / QUARTERS)).isoformat(), "price": price}
        for index, price in enumerate(prices.round(4).tolist())
    ]
