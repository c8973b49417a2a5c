"""This module asks OpenWeatherMap for the free three-hourly forecast, or for One Call 3.0 or 4.0."""

from dataclasses import dataclass, field
from typing import Any, Literal

from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.core.weather import Weather
from hems_forecast.sources.weather.provider import Point, hourly
from hems_forecast.sources.weather.request import get_json, items, member

Plan = Literal["free", "one_call_3", "one_call_4"]

_PAGES, _HOURS_A_PAGE = 3, 20


@dataclass(frozen=True)
class OpenWeatherMap:
    key: str = field(repr=False)
    latitude: float
    longitude: float
    plan: Plan = "free"
    url: str = "https://api.openweathermap.org/data"
    name = "OpenWeatherMap"

    def fetch(self, now: float) -> Weather:
        if self.plan == "one_call_4":
            return hourly(self._timeline(now), since=now)
        if self.plan == "one_call_3":
            reply = self._get("3.0/onecall", exclude="current,minutely,daily,alerts")
            return hourly(map(_flat_point, items(reply, "hourly")), since=now)
        # The forecast starts up to three hours ahead; the observation anchors it, and is the history.
        rows = [*items(self._get("2.5/forecast"), "list"), self._get("2.5/weather")]
        return hourly(map(_nested_point, rows), since=now)

    def _timeline(self, now: float) -> list[Point]:
        """Pages are asked for by their start, since the `next` link may drop the units."""
        hour = int(now // SECONDS_PER_HOUR)
        points: list[Point] = []
        for page in range(_PAGES):
            reply = self._get(
                "4.0/onecall/timeline/1h", start=(hour + page * _HOURS_A_PAGE) * SECONDS_PER_HOUR
            )
            points += map(_flat_point, items(reply, "data"))
            if not reply.get("next"):
                break
        return points

    def _get(self, path: str, **more: Any) -> dict[str, Any]:
        place = {"lat": round(self.latitude, 2), "lon": round(self.longitude, 2)}
        return get_json(
            self.name, f"{self.url}/{path}", place | more | {"units": "metric", "appid": self.key.strip()}
        )


def _flat_point(row: Any) -> Point:
    return member(row, "dt"), {
        "temp_c": member(row, "temp"),
        "humidity_pct": member(row, "humidity"),
        "wind_ms": member(row, "wind_speed"),
        "cloud_pct": member(row, "clouds"),
    }


def _nested_point(row: Any) -> Point:
    return member(row, "dt"), {
        "temp_c": member(row, "main", "temp"),
        "humidity_pct": member(row, "main", "humidity"),
        "wind_ms": member(row, "wind", "speed"),
        "cloud_pct": member(row, "clouds", "all"),
    }
