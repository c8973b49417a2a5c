"""The state and attributes of each Home Assistant sensor."""

from datetime import timedelta
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.forecasting.engine import Issued
from hems_forecast.service.publishing.payloads import rounded, total
from hems_forecast.service.publishing.section import Sensor
from hems_forecast.service.snapshot import SeriesView

_UNKNOWN = "None"  # as Home Assistant spells it

# Without a state_class, Home Assistant keeps no long-term statistics of a forecast.
_ENERGY = {"device_class": "energy", "unit_of_measurement": "kWh", "suggested_display_precision": 2}
_MOST_PROBLEMS = 10  # with the longest texts, these stay within the recorder's 16 kB of attributes
_LONGEST_TEXT = 150


def series_sensors(view: SeriesView, calendar: Calendar, published: dict[str, Any]) -> list[Sensor]:
    """`published` is the series' forecast payload."""
    issued, told, hourly = view.issued, view.predictability or {}, _hourly(view.issued, published)
    day = published["total"] if len(hourly) == DAY else total(issued.forecast[:DAY])
    sensors = [
        _energy("next_hour", "Next hour", hourly[0]),
        _energy("next_24h", "Next 24 hours", day | {"model": issued.model, "forecast": hourly}),
        Sensor("predictability", "Predictability", told.get("grade"), told, {"icon": "mdi:target"}),
    ]
    return sensors + _home_sensors(issued, calendar, hourly) if view.key == HOUSEHOLD else sensors


def optimiser_sensor(views: dict[str, SeriesView], calendar: Calendar) -> Sensor:
    """All 48 hours, whatever the horizon: both optimisers look further ahead than a day."""
    settings = {"device_class": "power", "unit_of_measurement": "W"}
    if not (household := views.get(HOUSEHOLD)):
        return Sensor("optimiser", "Optimiser", _UNKNOWN, {}, settings)
    base = views.get(BASE_LOAD, household)
    watts = {
        start_of(base.issued.start + lead).isoformat(): round(kwh * 1000)
        for lead, kwh in enumerate(base.issued.forecast.mean.tolist())
    }
    attributes = {
        "emhass": watts,
        "predbat": _since_midnight(household, calendar),
        "predbat_base_load": _since_midnight(base, calendar),
    }
    return Sensor("optimiser", "Optimiser", next(iter(watts.values())), attributes, settings)


def status_sensor(health: dict[str, Any]) -> Sensor:
    problems = [f"{one['name']}: {one['detail']}"[:_LONGEST_TEXT] for one in health["problems"]]
    settings = {"entity_category": "diagnostic", "icon": "mdi:heart-pulse"}
    return Sensor("status", "Status", health["state"], {"problems": problems[:_MOST_PROBLEMS]}, settings)


def _hourly(issued: Issued, published: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in ("mean", "p10", "p50", "p90", "p_on") if name in published]
    return [
        {"time": start_of(issued.start + lead).isoformat()} | {name: published[name][lead] for name in names}
        for lead in range(len(published["mean"]))
    ]


def _energy(sensor_id: str, name: str, figures: dict[str, Any]) -> Sensor:
    return Sensor(sensor_id, name, figures["mean"], _without(figures, "mean"), _ENERGY)


def _without(figures: dict[str, Any], name: str) -> dict[str, Any]:
    return {other: value for other, value in figures.items() if other != name}


def _total_of(issued: Issued, hours: range) -> dict[str, float]:
    leads = np.array(hours) - issued.start
    # Today and a tomorrow of 25 hours can reach one hour past the forecast; the day before stands in.
    leads[leads >= len(issued.forecast.mean)] -= DAY
    return total(issued.forecast[leads])


def _home_sensors(issued: Issued, calendar: Calendar, hourly: list[dict[str, Any]]) -> list[Sensor]:
    tomorrow = calendar.hours_of(calendar.date_of(issued.start) + timedelta(days=1))
    peak = max(hourly[:DAY], key=lambda hour: hour["mean"])
    return [
        _energy("rest_of_today", "Rest of today", _total_of(issued, range(issued.start, tomorrow.start))),
        _energy("tomorrow", "Tomorrow", _total_of(issued, tomorrow)),
        Sensor("peak_hour", "Peak hour", peak["time"], _without(peak, "time"), {"device_class": "timestamp"}),
    ]


def _since_midnight(view: SeriesView, calendar: Calendar) -> dict[str, float]:
    """Cumulative kWh at each hour's start: what was used today, then the forecast."""
    start, mean = view.issued.start, view.issued.forecast.mean
    today = np.arange(calendar.first_hour(calendar.date_of(start)), start)
    used = view.history.at(today)
    used = np.where(np.isnan(used), mean[(today - start) % DAY], used)
    running = rounded(np.cumsum(np.concatenate([[0], used, mean])))
    first = start - len(today)
    return {
        start_of(first + step).astimezone(calendar.zone).isoformat(): kwh for step, kwh in enumerate(running)
    }
