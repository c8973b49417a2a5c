"""This module turns the advice into topics and Home Assistant entities."""

from collections.abc import Collection, Mapping
from typing import Any

from hems_forecast.advice.answers import SCHEMA
from hems_forecast.service.publishing.section import Section, Sensor

ANY_TIME, NOT_SET = "any time", "not set"  # A broker does not retain an empty state.
_UNKNOWN = "None"  # Home Assistant shows this as unknown.
_MOST_ALERTS = 20  # These stay within the recorder's 16 kB of attributes.
_HALF_HOURS = [f"{hour:02}:{minute:02}" for hour in range(24) for minute in (0, 30)]


def away_until_topic(base: str) -> str:
    return f"{base}/away/until/set"


def done_by_topic(base: str, key: str) -> str:
    return f"{base}/done_by/{key}/set"


def home_section(advice: dict[str, Any], alerts: list[dict[str, Any]], away_until: str, base: str) -> Section:
    """Give the two topics, and the entities that every home has."""
    told = {
        "message": " ".join(one["sentence"] for one in alerts[:_MOST_ALERTS]),
        "alerts": alerts[:_MOST_ALERTS],
    }
    until = {"command_topic": away_until_topic(base), "max": 40, "icon": "mdi:calendar-arrow-left"}
    sensors = [
        Sensor(
            "unusual_use",
            "Unusual use",
            "ON" if alerts else "OFF",
            told,
            {"device_class": "problem"},
            "binary_sensor",
        ),
        Sensor("away_until", "Away until", away_until or NOT_SET, {}, until, "text"),
    ]
    return Section({"advice": advice, "alerts": {"schema": SCHEMA, "alerts": alerts}}, sensors)


def cost_section(advice: dict[str, Any], taken: Collection[str]) -> Section:
    # Without a state class, Home Assistant keeps no long-term statistics of a forecast.
    money = (
        {"device_class": "monetary", "unit_of_measurement": advice["currency"]} if advice["currency"] else {}
    )
    settings = money | {"icon": "mdi:cash", "suggested_display_precision": 2}
    names = {"rest_of_today": "Rest of today", "tomorrow": "Tomorrow"}
    sensors = [_sensor(one, name, advice[f"cost_{one}"], "mean", settings) for one, name in names.items()]
    return Section({}, sensors, _free("cost", taken), "Cost forecast")


def battery_section(advice: dict[str, Any], taken: Collection[str]) -> Section:
    settings = {
        "device_class": "energy_storage",
        "unit_of_measurement": "kWh",
        "suggested_display_precision": 1,
    }
    need = _sensor("need", "Need", advice["battery"], "p80", settings)
    return Section({}, [need], _free("battery", taken), "Battery forecast")


def run_section(
    key: str, name: str, start: Mapping[str, Any], done_by: str, base: str, taken: Collection[str]
) -> Section:
    """Each appliance's run is a device of its own, so that one empty message removes its entities."""
    choice = {
        "command_topic": done_by_topic(base, key),
        "options": [ANY_TIME, *_HALF_HOURS],
        "icon": "mdi:clock-end",
    }
    sensors = [
        _sensor("best_start", "Best start", start, "start", {"device_class": "timestamp"}),
        Sensor("done_by", "Done by", done_by, {}, choice, "select"),
    ]
    return Section({}, sensors, _free(f"{key}_run", taken), f"{name} run")


def _sensor(
    sensor_id: str, name: str, figures: Mapping[str, Any] | None, state: str, settings: dict[str, Any]
) -> Sensor:
    attributes = dict(figures or {})
    value = attributes.pop(state, None)
    return Sensor(sensor_id, name, _UNKNOWN if value is None else value, attributes, settings)


def _free(key: str, taken: Collection[str]) -> str:
    """Keep clear of the device of a load that happens to have this name."""
    return _free(f"{key}_", taken) if key in taken else key
