"""This module uses one of Home Assistant's weather entities as a source of weather."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.sources.home_assistant.core import Address, connect
from hems_forecast.sources.home_assistant.errors import CommandError, HomeAssistantError
from hems_forecast.sources.weather.provider import WeatherError, hourly
from hems_forecast.sources.weather.request import items

State = Mapping[str, Any]

_HOURLY_FORECAST = 2  # This is a bit of `supported_features`.
_SET_UP_WITH_CORE = ("weather.forecast_home", "weather.home")
TO_CELSIUS: dict[str, Callable[[float], float]] = {
    "°C": float,
    "°F": lambda degrees: (degrees - 32) / 1.8,
}
_TO_METRES_A_SECOND: dict[str, Callable[[float], float]] = {
    "m/s": float,
    "km/h": lambda speed: speed / 3.6,
    "mph": lambda speed: speed * 0.44704,
    "ft/s": lambda speed: speed * 0.3048,
    "kn": lambda speed: speed * 1852 / 3600,
    "Beaufort": lambda force: 0.836 * abs(force) ** 1.5,
}
# Some integrations give no cloud cover, but all give a condition.
_CLOUD_PCT = {
    "sunny": 5,
    "clear-night": 5,
    "partlycloudy": 50,
    "windy-variant": 75,
    "cloudy": 90,
} | dict.fromkeys(
    ("fog", "hail", "lightning", "lightning-rainy", "pouring", "rainy", "snowy", "snowy-rainy"), 95
)


def choose_entity(states: Mapping[str, State]) -> str | None:
    """Choose among the entities that forecast by the hour: a working one first, then the home's own."""

    def rank(entity: str) -> tuple[bool, bool, str]:
        return states[entity].get("state") == "unavailable", entity not in _SET_UP_WITH_CORE, entity

    able = [entity for entity, state in states.items() if entity.startswith("weather.") and _is_hourly(state)]
    return min(able, key=rank, default=None)


@dataclass(frozen=True)
class WeatherEntity:
    address: Address
    entity: str

    @property
    def name(self) -> str:
        return f"Home Assistant ({self.entity})"

    def fetch(self, now: float) -> Weather:
        try:
            state, forecast = self._ask()
        except CommandError:
            raise WeatherError(f"{self.entity} gave no forecast: check it in Home Assistant.") from None
        except HomeAssistantError as error:
            raise WeatherError(str(error)) from None
        units = state["attributes"]
        points = [(_time(item), _values(item, units)) for item in forecast if isinstance(item, dict)]
        return hourly([*points, (now, _values(units, units))], since=now)

    def _ask(self) -> tuple[State, list[Any]]:
        with connect(self.address) as core:
            state = core.states().get(self.entity, {})
            if not _is_hourly(state):
                raise WeatherError(
                    f"Home Assistant has no hourly forecast from {self.entity}: "
                    "name another entity in weather.entity."
                )
            reply = core.call(
                "call_service",
                domain="weather",
                service="get_forecasts",
                service_data={"type": "hourly"},
                target={"entity_id": self.entity},
                return_response=True,
            )
        return state, items(reply, "response", self.entity, "forecast")


def _is_hourly(state: State) -> bool:
    return bool((state.get("attributes", {}).get("supported_features") or 0) & _HOURLY_FORECAST)


def _time(item: State) -> float | None:
    try:
        moment = datetime.fromisoformat(item["datetime"])
    except (KeyError, TypeError, ValueError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _values(item: State, units: State) -> dict[Quantity, Any]:
    """Values come in the units that the user chose to see; one in an unknown unit is left out."""

    def converted(key: str, converters: Mapping[str, Callable[[float], float]]) -> float | None:
        value, convert = item.get(key), converters.get(units.get(f"{key}_unit", ""))
        return convert(value) if convert and isinstance(value, int | float) else None

    cloud = item.get("cloud_coverage")
    return {
        "cloud_pct": _CLOUD_PCT.get(str(item.get("condition"))) if cloud is None else cloud,
        "temp_c": converted("temperature", TO_CELSIUS),
        "humidity_pct": item.get("humidity"),
        "wind_ms": converted("wind_speed", _TO_METRES_A_SECOND),
    }
