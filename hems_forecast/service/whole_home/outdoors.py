"""This module makes the home's own outdoor sensor the past temperature of its weather."""

import numpy as np

from hems_forecast.core.hours import WEEK, Floats, Hour, values_at
from hems_forecast.core.weather import Weather

_COMPARED_HOURS, _ENOUGH_HOURS = 2 * WEEK, 12
_MOST_OFFSET_C, _MOST_SCATTER_C = 7, 3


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
