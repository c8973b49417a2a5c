"""This module finds the home's outdoor temperature sensor, and reads its recorded hours."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour, start_of
from hems_forecast.core.weather import PLAUSIBLE
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.weather import TO_CELSIUS, State
from hems_forecast.sources.weather.request import items, member

_OUTDOORS = re.compile(
    r"outdoor|outside|exterior|exterieur|extérieur|estern[ao]|aussen|außen|draussen|buiten|utomhus|utetemp"
    r"|udetemp|udend|ulko|zewn[eę]trz|venkovn|kulso|külső|\b(ute|ude)\b"
)
# These are no plain air temperature, or they travel with a car.
_SOMETHING_ELSE = re.compile(
    r"coil|pipe|exchanger|discharge|suction|water|pool|soil|dew|taupunkt|feel|apparent|chill|forecast|target"
    r"|setpoint|limit|offset|average|damped|dämpf|dampf|mittel|vehicle|\b(min|max|minimum|maximum|avg|car|cpu)\b"
)
_AGREES_WITHIN_C = 4


def choose_sensor(states: Mapping[str, State], weather_entity: str | None) -> str | None:
    """Choose a sensor whose name says that it is outdoors, and that agrees with the weather entity now.

    Without a weather entity to check it against, none is chosen.
    """
    weather = member(states.get(weather_entity or ""), "attributes")
    outside = _celsius(member(weather, "temperature"), member(weather, "temperature_unit"))
    gaps = {}
    for entity, state in states.items():
        told = state.get("attributes") or {}
        is_recorded = told.get("device_class") == "temperature" and told.get("state_class") == "measurement"
        if entity.startswith("sensor.") and is_recorded:
            words = re.sub(r"[._]", " ", f"{entity} {told.get('friendly_name')}").lower()
            if _OUTDOORS.search(words) and not _SOMETHING_ELSE.search(words):
                gaps[entity] = abs(_celsius(state.get("state"), told.get("unit_of_measurement")) - outside)
    return min(
        (entity for entity, gap in gaps.items() if gap <= _AGREES_WITHIN_C),
        key=gaps.__getitem__,
        default=None,
    )


def read_temperatures(core: Core, sensor: str, start: Hour, end: Hour) -> Floats:
    """Give each hour's mean in °C, or NaN where the recorder has no temperature."""
    degrees = np.full(end - start, np.nan)
    known = core.call("recorder/get_statistics_metadata", statistic_ids=[sensor])
    if not any(member(item, "unit_class") == "temperature" for item in known):
        return degrees
    reply = core.call(
        "recorder/statistics_during_period",
        statistic_ids=[sensor],
        start_time=start_of(start).isoformat(),
        end_time=start_of(end).isoformat(),
        period="hour",
        types=["mean"],
        units={"temperature": "°C"},
    )
    low, high = PLAUSIBLE["temp_c"]
    for row in items(reply, sensor):
        hour, mean = int(row["start"] // (1000 * SECONDS_PER_HOUR)), row.get("mean")
        if start <= hour < end and mean is not None and low <= mean <= high:
            degrees[hour - start] = mean
    return degrees


def _celsius(value: Any, unit: Any) -> float:
    try:
        return TO_CELSIUS[unit](float(value))
    except (KeyError, TypeError, ValueError):
        return np.nan
