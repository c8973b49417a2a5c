"""This module reads the solar forecasts that the Energy dashboard shows, such as Solcast's."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Floats, Hour
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.errors import CommandError
from hems_forecast.sources.weather.request import member

HOURS_AHEAD = 3 * DAY
_MOST_WH = 1e7
_NIGHT_HOURS = 6  # An entry's last key is at dusk, and this much of the night after it is surely dark.


def read_solar_forecast(core: Core, start: Hour) -> Floats:
    """Give the kWh forecast for the hours from `start`, with NaN where there is no forecast."""
    try:
        return parse_solar_forecast(core.call("energy/solar_forecast"), start)
    except CommandError:  # The dashboard is not set up, or an integration is failing.
        return np.full(HOURS_AHEAD, np.nan)


def parse_solar_forecast(reply: Any, start: Hour) -> Floats:
    """Add up the entries, of which there is one for each roof or service.

    >>> roof = {"wh_hours": {"1970-01-01T02:00:00+00:00": 400, "1970-01-01T02:30:00+00:00": 600}}
    >>> parse_solar_forecast({"east": roof, "west": roof}, start=0)[:4].tolist()
    [0.0, 0.0, 2.0, 0.0]
    """
    entries = [member(entry, "wh_hours") for entry in reply.values()] if isinstance(reply, dict) else []
    roofs = [_hourly(wh_hours, start) for wh_hours in entries if isinstance(wh_hours, dict)]
    return np.sum(roofs, axis=0) if roofs else np.full(HOURS_AHEAD, np.nan)


def _hourly(wh_hours: Mapping[str, Any], start: Hour) -> Floats:
    """Keys may be finer than hours, and hours without yield may be left out."""
    kwh, last = np.zeros(HOURS_AHEAD), -_NIGHT_HOURS
    for time, wh in wh_hours.items():
        try:
            moment = datetime.fromisoformat(time)
            lead = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() // SECONDS_PER_HOUR) - start
        except (ValueError, OverflowError):
            continue
        if isinstance(wh, int | float) and 0 <= wh < _MOST_WH:
            last = max(last, lead)
            if 0 <= lead < HOURS_AHEAD:
                kwh[lead] += wh / 1000
    kwh[last + _NIGHT_HOURS :] = np.nan
    return kwh
