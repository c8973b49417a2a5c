"""This module varies real loads and weather, so that the networks meet more than the data holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.training.cases import simulated_appliances as appliances
from hems_forecast.training.cases.noise import drift, log_uniform, spells
from hems_forecast.training.cases.simulated_loads import (
    Setting,
    cooling_load,
    heating_load,
    routine_load,
    timer_load,
)

Option = TypeVar("Option")

_TEMP_ERROR_C, _LIGHT_ERROR = 1.2, 0.4  # A weather forecast misses by about this much.
_LATELY = 110 * DAY
# These tables give the chance of each simulated load, or of each set of them.
_APPLIANCES = {
    appliances.peak_load: 0.15,
    appliances.programme_load: 0.22,
    appliances.presence_load: 0.18,
    appliances.cycling_load: 0.18,
    appliances.steady_load: 0.1,
    timer_load: 0.05,
    heating_load: 0.06,
    cooling_load: 0.03,
    routine_load: 0.03,
}
_ADDITIONS = {
    (): 0.62,
    (timer_load,): 0.1,
    (heating_load,): 0.07,
    (timer_load, heating_load): 0.07,
    (timer_load, timer_load): 0.04,
    (cooling_load,): 0.04,
    (cooling_load, heating_load): 0.02,
    (routine_load,): 0.04,
}


def vary_load(
    rng: np.random.Generator, load: LoadSeries, neighbours: Sequence[LoadSeries], site: Site
) -> LoadSeries:
    kwh = load.kwh.copy()
    if rng.random() < 0.12:
        for _ in range(rng.choice([1, 1, 1, 2, 6])):
            kwh += _of_a_neighbour(rng, neighbours, load) * rng.uniform(0.3, 1.2)
    if rng.random() < 0.05:  # Other people move in, or another device takes the plug.
        change = _lately(rng, kwh)
        kwh[change:] = _of_a_neighbour(rng, neighbours, load)[change:]
    if rng.random() < 0.3:
        kwh = np.roll(kwh, rng.integers(-2, 3))
    if rng.random() < 0.15:
        kwh **= rng.uniform(0.7, 1.4)
    if rng.random() < 0.05:
        kwh = _with_absences(rng, kwh)
    if rng.random() < 0.08:
        kwh[_lately(rng, kwh) :] *= np.exp(rng.normal(0, 0.6))
    if rng.random() < 0.05:
        kwh = _with_spells_on(rng, kwh)
    if not load.is_appliance and (additions := _pick(rng, _ADDITIONS)):
        setting = Setting(rng, site, load.hours, kwh)
        kwh = kwh * (log_uniform(rng, 0.02, 1) if rng.random() < 0.2 else 1)
        kwh += sum(make(setting) for make in additions)
    return replace(load, kwh=_with_gaps(rng, kwh * np.exp(rng.normal(0, 0.35))))


def appliance_in(rng: np.random.Generator, home: LoadSeries, site: Site) -> LoadSeries:
    """Simulate one appliance of a real home."""
    kwh = _pick(rng, _APPLIANCES)(Setting(rng, site, home.hours, home.kwh))
    if rng.random() < 0.1:
        kwh = _with_spells_on(rng, kwh)
    if rng.random() < 0.1:  # It is put away or brought out, as a season ends.
        kwh *= spells(rng, len(kwh), log_uniform(rng, 10 * DAY, 100 * DAY))
    if rng.random() < 0.5:  # Its meter counts whole watt-hours.
        kwh = np.diff(np.floor(1000 * np.cumsum(kwh)), prepend=0) / 1000
    kwh[np.isnan(home.kwh)] = np.nan
    return LoadSeries("simulated", home.start, _with_gaps(rng, kwh), kind=SeriesKind.APPLIANCE)


def vary_weather(rng: np.random.Generator, weather: Weather) -> Weather:
    """Hide the weather, or blur it as a forecast would, in a slightly different climate."""
    if rng.random() < 0.15:
        return Weather()
    size = rng.random() ** 2
    values: dict[Quantity, Floats] = {}
    if (temp := weather.values.get("temp_c")) is not None:
        values["temp_c"] = temp + _TEMP_ERROR_C * (size * drift(rng, len(temp), 12) + rng.normal(0, 1.5))
    if (light := weather.values.get("ghi_wm2")) is not None and rng.random() < 0.7:
        values["ghi_wm2"] = light * np.exp(_LIGHT_ERROR * size * drift(rng, len(light), 12))
    if rng.random() < 0.15:  # The weather service was down, or was set up later than the meter.
        down = drift(rng, len(weather.hours), 2 * WEEK) > 0.3
        values = {quantity: np.where(down, np.nan, column) for quantity, column in values.items()}
    return Weather(weather.start, values)


def _pick(rng: np.random.Generator, chances: dict[Option, float]) -> Option:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def _lately(rng: np.random.Generator, kwh: Floats) -> int:
    """Pick an hour of the last months, where the origins lie."""
    return int(rng.integers(max(len(kwh) - _LATELY, 0), len(kwh)))


def _of_a_neighbour(rng: np.random.Generator, neighbours: Sequence[LoadSeries], load: LoadSeries) -> Floats:
    return np.nan_to_num(neighbours[int(rng.integers(len(neighbours)))].at(load.hours))


def _with_spells_on(rng: np.random.Generator, kwh: Floats) -> Floats:
    """Add a heater or a machine that is now and then left on for hours or days."""
    power = np.nan_to_num(kwh).max() * log_uniform(rng, 0.05, 1)
    hours, jitter = log_uniform(rng, 6, 200), log_uniform(rng, 0.01, 0.3) * drift(rng, len(kwh), 3)
    is_on = np.zeros(len(kwh), dtype=bool)
    for start in rng.integers(len(kwh), size=rng.poisson(len(kwh) / (30 * DAY))):
        is_on[start : start + int(rng.exponential(hours))] = True
    return kwh + is_on * power * np.exp(jitter)


def _with_gaps(rng: np.random.Generator, kwh: Floats) -> Floats:
    if rng.random() < 0.15:
        for start in rng.integers(len(kwh), size=rng.integers(1, 30)):
            kwh[start : start + int(log_uniform(rng, 1, 150))] = np.nan
    if rng.random() < 0.03:
        end = _lately(rng, kwh)
        kwh[max(end - rng.integers(WEEK, 12 * WEEK), 0) : end] = np.nan
    return kwh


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
