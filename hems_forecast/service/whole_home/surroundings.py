"""This module takes a solar forecast and the outdoor temperature from Home Assistant."""

from collections.abc import Mapping

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, values_at
from hems_forecast.core.series import SOLAR, LoadSeries, SeriesKind
from hems_forecast.core.weather import Weather
from hems_forecast.service.clock import hour_of
from hems_forecast.service.options import WeatherOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.source_api import Hub
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.outdoor_sensor import choose_sensor, read_temperatures
from hems_forecast.sources.home_assistant.solar_forecast import read_solar_forecast
from hems_forecast.sources.home_assistant.weather import State

_SOLAR_FORECAST, _OUTDOORS = "solar_forecast_kwh", "outdoor_c"  # The store keeps them under these names.
_REPORT = "Outdoor sensor"
_HISTORY_HOURS = 2 * 365 * DAY
_COMPARED_HOURS, _ENOUGH_HOURS = 2 * WEEK, 12
_MOST_OFFSET_C, _MOST_SCATTER_C = 7, 3


class SurroundingsReader:
    """Home Assistant's thread calls `read` once an hour."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._sensor: str | None = None
        self._read_until: Hour = 0

    def read(self, core: Core, states: Mapping[str, State], weather_entity: str | None) -> None:
        hour, options = hour_of(self._hub.clock()), self._hub.options
        if options.home_assistant.energy_dashboard:
            # Past hours are left alone, since some services rewrite them with what really came.
            kwh = read_solar_forecast(core, hour)
            self._hub.add_quantity(_SOLAR_FORECAST, hour + np.arange(len(kwh)), kwh)
        if _wants_sensor(options.weather):
            # A sensor that was found is kept, even if the sun is on it an hour later.
            self._sensor = _named(options.weather) or self._sensor or choose_sensor(states, weather_entity)
        if self._sensor:
            self._read_sensor(core, self._sensor, hour)

    def _read_sensor(self, core: Core, sensor: str, hour: Hour) -> None:
        start = min(max(self._read_until, hour - _HISTORY_HOURS), hour) - DAY
        degrees = read_temperatures(core, sensor, start, hour)
        self._hub.add_quantity(_OUTDOORS, np.arange(start, hour), degrees)
        if np.isfinite(degrees).any():
            self._read_until = hour
        if np.isfinite(degrees[-DAY:]).any():
            self._hub.report(Health(_REPORT, "ok", f"Past temperatures come from {sensor}."))
        elif _named(self._hub.options.weather):
            advice = "Set weather.outdoor_sensor to a temperature sensor that has a state class."
            self._hub.report(
                Health(_REPORT, "warning", f"{sensor} has recorded no temperature lately.", advice)
            )
        else:
            self._sensor, self._read_until = None, 0
            self._hub.retract(_REPORT)


class Surroundings:
    """This gives the forecasts what the reader has stored."""

    def __init__(self, options: WeatherOptions, history: WorkingCopy) -> None:
        self._options, self._history = options, history
        self._provided = self._weather = Weather()
        self._measured: Floats | None = None

    def weather(self) -> Weather:
        """Give the same object until something changes, since another one means forecasting again."""
        provided = self._history.weather()
        if not _wants_sensor(self._options):
            return provided
        start, measured = self._history.quantity(_OUTDOORS)
        if provided is not self._provided or measured is not self._measured:
            self._provided, self._measured = provided, measured
            self._weather = with_outdoor_sensor(provided, start, measured)
        return self._weather

    def solar_forecast(self) -> LoadSeries:
        return LoadSeries(SOLAR, *self._history.quantity(_SOLAR_FORECAST), kind=SeriesKind.SOLAR)


def _named(options: WeatherOptions) -> str:
    return (options.outdoor_sensor or "").strip().lower()


def _wants_sensor(options: WeatherOptions) -> bool:
    return _named(options) != "none" and (options.provider != "none" or bool(_named(options)))


def with_outdoor_sensor(weather: Weather, start: Hour, measured_c: Floats) -> Weather:
    """Put the hours measured since `start` in place of the provider's, and shift the rest to match them.

    A sensor on a warm wall reads high, and its past must not make every forecast look like a cold spell.
    A sensor that does not follow the provider's temperature is not outdoors, and is left out.

    >>> forecast = Weather(0, {"temp_c": np.full(30, 5.0)})
    >>> with_outdoor_sensor(forecast, -2, np.full(26, 7.0)).at(np.array([-2, 29])).tolist()
    [7.0, 7.0]
    """
    if np.isnan(measured_c).all():
        return weather
    known = np.append(weather.hours, [start, start + len(measured_c) - 1])
    hours = np.arange(known.min(), known.max() + 1)
    measured, provided = values_at(measured_c, start, hours), weather.at(hours)
    gaps = (measured - provided)[~np.isnan(measured - provided)][-_COMPARED_HOURS:]
    offset = float(np.median(gaps)) if len(gaps) >= _ENOUGH_HOURS else 0
    if len(gaps) >= _ENOUGH_HOURS and (
        abs(offset) > _MOST_OFFSET_C or np.abs(gaps - offset).mean() > _MOST_SCATTER_C
    ):
        return weather
    values = {quantity: weather.at(hours, quantity) for quantity in weather.values}
    values["temp_c"] = np.where(np.isnan(measured), provided + offset, measured)
    return Weather(int(hours[0]), values)
