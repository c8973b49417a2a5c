"""This module varies real loads and weather, so that the networks meet more than the data holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.training.cases.simulated_loads import drift, heating_load, routine_load, timer_load

_TEMP_ERROR_C, _LIGHT_ERROR = 1.2, 0.4  # A weather forecast misses by about this much.


def vary_load(
    rng: np.random.Generator, load: LoadSeries, neighbours: Sequence[LoadSeries], site: Site
) -> LoadSeries:
    kwh, hours = load.kwh.copy(), load.hours
    if rng.random() < 0.025:
        kwh = routine_load(rng, site, hours)
    elif rng.random() < 0.12:
        for index in rng.integers(len(neighbours), size=rng.choice([1, 1, 2, 6])):
            kwh += np.nan_to_num(neighbours[index].at(hours))
    if rng.random() < 0.3:
        kwh = np.roll(kwh, rng.integers(-2, 3))
    if rng.random() < 0.12:
        kwh = _with_absences(rng, kwh)
    if rng.random() < 0.1:
        kwh[rng.integers(len(kwh)) :] *= np.exp(rng.normal(0, 0.5))
    if rng.random() < (0.06 if load.is_appliance else 0.22):
        kwh *= 0 if load.is_appliance else 1
        for make in [[timer_load], [heating_load], [timer_load, heating_load], [timer_load] * 2][
            rng.integers(4)
        ]:
            kwh += make(rng, site, hours)
    kwh *= np.exp(rng.normal(0, 0.35))
    if rng.random() < 0.15:
        for start in rng.integers(len(kwh), size=rng.integers(1, 30)):
            kwh[start : start + int(np.exp(rng.uniform(0, 5)))] = np.nan
    return replace(load, kwh=kwh)


def vary_weather(rng: np.random.Generator, weather: Weather) -> Weather:
    """Hide the weather, or blur it as a forecast would, in a slightly different climate."""
    if rng.random() < 0.2:
        return Weather()
    size = rng.random()
    values: dict[Quantity, Floats] = {}
    if (temp := weather.values.get("temp_c")) is not None:
        values["temp_c"] = temp + _TEMP_ERROR_C * (size * drift(rng, len(temp), 12) + rng.normal(0, 1.5))
    if (light := weather.values.get("ghi_wm2")) is not None and rng.random() < 0.7:
        values["ghi_wm2"] = light * np.exp(_LIGHT_ERROR * size * drift(rng, len(light), 12))
    if rng.random() < 0.15:  # the weather service was down, or set up later than the meter
        down = drift(rng, len(weather.hours), 2 * WEEK) > 0.3
        values = {quantity: np.where(down, np.nan, column) for quantity, column in values.items()}
    return Weather(weather.start, values)


def _with_absences(rng: np.random.Generator, kwh: Floats) -> Floats:
    """Add a few trips, during which only the standby loads run."""
    known = kwh[~np.isnan(kwh)]
    if not len(known):
        return kwh
    low, high = np.quantile(known, [0.02, rng.uniform(0.05, 0.25)])
    for start in rng.integers(len(kwh), size=rng.integers(1, 4)):
        trip = kwh[start : start + rng.integers(2 * DAY, 3 * WEEK)]
        trip[:] = rng.uniform(low, high, len(trip))
    return kwh
