"""This module gives the state and attributes of the forecasts' Home Assistant sensors."""

from datetime import timedelta
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast, Total
from hems_forecast.core.hours import DAY, Hour, Ints, start_of
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.grid import GridForecast
from hems_forecast.service.publishing.payloads import figures
from hems_forecast.service.publishing.section import Sensor
from hems_forecast.service.whole_home.outlook import AnyOutlook, Outlook

# Without a state_class, Home Assistant keeps no long-term statistics of a forecast.
_ENERGY = {"device_class": "energy", "unit_of_measurement": "kWh", "suggested_display_precision": 2}
_POWER = {"device_class": "power", "unit_of_measurement": "kW", "suggested_display_precision": 1}
_HOURLY = ("mean", "p10", "p50", "p90", "p_on", "import_mean", "export_mean")
_MOST_PROBLEMS = 10  # With the longest texts, these stay within the recorder's 16 kB of attributes.
_LONGEST_TEXT = 150


def series_sensors(outlook: AnyOutlook, published: dict[str, Any]) -> list[Sensor]:
    """Give the sensors that every series has. `published` is its forecast payload."""
    hourly = _hourly(outlook.basis.start, published)
    day = published["total"] if len(hourly) == DAY else figures(outlook.hours[:DAY].total())
    about = {name: published[name] for name in ("model", "note") if name in published}
    # An appliance's sensors are not sent again as the hour goes by.
    left = {} if outlook.basis.is_appliance else _remaining(outlook.remaining[:1].total())
    return [
        _energy("next_hour", "Next hour", hourly[0] | left),
        _energy("next_24h", "Next 24 hours", day | about | {"forecast": hourly}),
    ]


def predictability_sensor(predictability: dict[str, Any] | None) -> Sensor:
    told = predictability or {}
    return Sensor("predictability", "Predictability", told.get("grade"), told, {"icon": "mdi:target"})


def day_sensors(outlook: Outlook[Forecast], calendar: Calendar, published: dict[str, Any]) -> list[Sensor]:
    """Give the totals and the highest hour of the household or the panels."""
    today, tomorrow = _days(outlook.basis.start, calendar)
    peak = max(_hourly(outlook.basis.start, published)[:DAY], key=lambda hour: hour["mean"])
    return [
        _energy("rest_of_today", "Rest of today", _rest(outlook.hours[today], outlook.remaining[today])),
        _energy("tomorrow", "Tomorrow", figures(outlook.hours[tomorrow].total())),
        Sensor("peak_hour", "Peak hour", peak["time"], _without(peak, "time"), {"device_class": "timestamp"}),
    ]


def grid_sensors(grid: Outlook[GridForecast], calendar: Calendar) -> list[Sensor]:
    today, tomorrow = _days(grid.basis.start, calendar)
    sensors = []
    for way, hours, remaining in (
        ("Import", grid.hours.imported, grid.remaining.imported),
        ("Export", grid.hours.exported, grid.remaining.exported),
    ):
        sensors += [
            _energy(
                f"{way.lower()}_rest_of_today", f"{way} rest of today", _rest(hours[today], remaining[today])
            ),
            _energy(f"{way.lower()}_tomorrow", f"{way} tomorrow", figures(hours[tomorrow].total())),
        ]
    return sensors


def peak_sensor(peak: dict[str, Any] | None) -> Sensor:
    told = peak or {}
    return Sensor("peak_import", "Peak import", told.get("mean"), _without(told, "mean"), _POWER)


def status_sensor(health: dict[str, Any]) -> Sensor:
    problems = [f"{one['name']}: {one['detail']}"[:_LONGEST_TEXT] for one in health["problems"]]
    settings = {"entity_category": "diagnostic", "icon": "mdi:heart-pulse"}
    return Sensor("status", "Status", health["state"], {"problems": problems[:_MOST_PROBLEMS]}, settings)


def _hourly(start: Hour, published: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in _HOURLY if name in published]
    return [
        {"time": start_of(start + lead).isoformat()} | {name: published[name][lead] for name in names}
        for lead in range(len(published["mean"]))
    ]


def _energy(sensor_id: str, name: str, values: dict[str, Any]) -> Sensor:
    return Sensor(sensor_id, name, values["mean"], _without(values, "mean"), _ENERGY)


def _without(values: dict[str, Any], name: str) -> dict[str, Any]:
    return {other: value for other, value in values.items() if other != name}


def _rest(hours: Forecast | DrawnForecast, remaining: Forecast | DrawnForecast) -> dict[str, float]:
    return figures(hours.total()) | _remaining(remaining.total())


def _remaining(total: Total) -> dict[str, float]:
    left = figures(total)
    return {"remaining": left["mean"], "remaining_p10": left["p10"], "remaining_p90": left["p90"]}


def _days(start: Hour, calendar: Calendar) -> tuple[Ints, Ints]:
    """Give the positions in a forecast from `start` of the rest of today, and of tomorrow."""
    tomorrow = np.array(calendar.hours_of(calendar.date_of(start) + timedelta(days=1))) - start
    # Today and a tomorrow of 25 hours can reach one hour past the forecast; the day before stands in.
    return np.arange(tomorrow[0]), np.where(tomorrow < MAX_HOURS, tomorrow, tomorrow - DAY)
