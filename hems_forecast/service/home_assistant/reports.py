"""This module says how Home Assistant's side is doing, and what to do about it."""

from collections.abc import Mapping, Sequence
from typing import Any

from hems_forecast.core.hours import DAY, Hour, start_of
from hems_forecast.service.home_assistant.plan import ReadingPlan
from hems_forecast.service.snapshot import Health
from hems_forecast.sources.home_assistant.dashboard import Dashboard
from hems_forecast.sources.home_assistant.statistics import Statistic

CORE, DASHBOARD, SUPERVISOR = "Home Assistant", "Energy dashboard", "Supervisor"

_SILENT_HOURS = DAY  # This is longer than an inverter's night.
_RETIRED_HOURS = 30 * DAY  # A replaced meter stays on the dashboard for its history.
_WHERE = "under Settings, Dashboards, Energy"


def core_health(config: Mapping[str, Any], needs_mqtt: bool) -> Health:
    connected = f"Connected to version {config.get('version')}"
    if needs_mqtt and "mqtt" not in config.get("components", []):
        advice = "Add the MQTT integration under Settings, Devices & services."
        return Health(CORE, "warning", f"{connected}, which cannot show the sensors yet.", advice)
    return Health(CORE, "ok", f"{connected}.")


def dashboard_health(dashboard: Dashboard, has_own_loads: bool) -> Health:
    count = len(dashboard.devices)
    devices = f"{count} device{'' if count == 1 else 's'}"
    if dashboard.home:
        return Health(DASHBOARD, "ok", f"It measures the home and {devices}.")
    if has_own_loads:
        return Health(DASHBOARD, "ok", f"It measures {devices}; other loads come from the options.")
    if count:
        advice = f"Add your grid meter {_WHERE} to forecast the whole home."
        return Health(DASHBOARD, "warning", f"It measures {devices}, but not the home.", advice)
    advice = f"Add your grid meter and devices {_WHERE}; forecasts follow within a minute."
    return Health(DASHBOARD, "waiting", "It is not set up yet.", advice)


def load_healths(
    plan: ReadingPlan, known: Mapping[str, Statistic], newest: Mapping[str, Hour], now: Hour
) -> list[Health]:
    def health(name: str, statistics: Sequence[str]) -> Health:
        each = [
            _statistic_health(f"Load {name}", one, known.get(one), newest.get(one), now) for one in statistics
        ]
        return min(each, key=lambda one: one.state == "ok")

    healths = [health(reading.load.name, [reading.statistic]) for reading in plan.readings]
    if not plan.home:
        return healths
    meters = [plan.home.meter] if plan.home.meter else plan.home.statistics
    in_service = [one for one in meters if now - newest.get(one, now) < _RETIRED_HOURS]
    has_main = not plan.home.imports or set(in_service) & {plan.home.meter, *plan.home.imports}
    home = health(plan.household.name, in_service if in_service and has_main else meters)
    return [home, *healths]


def _statistic_health(name: str, id_: str, known: Statistic | None, newest: Hour | None, now: Hour) -> Health:
    if known is None:
        advice = "Check the id, and that the sensor has a state_class and is not excluded from the recorder."
        return Health(name, "warning", f"Home Assistant keeps no statistics for {id_}.", advice)
    if known.kind is None:
        advice = "Choose an energy counter (such as kWh) or a power sensor (such as W)."
        return Health(name, "warning", f"{id_} measures neither energy nor power.", advice)
    if newest is None:
        advice = "The first comes within two hours of a sensor's start; if not, check the device."
        return Health(name, "waiting", f"{id_} has no hourly statistics yet.", advice)
    if now - newest > _SILENT_HOURS:
        advice = "Check that the device is on and connected, or remove it if it is gone."
        return Health(name, "warning", f"{id_} has been silent since {start_of(newest):%Y-%m-%d}.", advice)
    return Health(name, "ok", "Its hours come from Home Assistant's statistics.")
