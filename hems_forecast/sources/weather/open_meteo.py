"""Open-Meteo: no key, with history. Free for non-commercial use; its data is CC BY 4.0."""

from dataclasses import dataclass
from typing import Any

from hems_forecast.core.hours import Hour, start_of
from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.sources.weather.provider import hourly
from hems_forecast.sources.weather.request import get_json, items

_VARIABLES: dict[Quantity, str] = {
    "temp_c": "temperature_2m",
    "humidity_pct": "relative_humidity_2m",
    "wind_ms": "wind_speed_10m",
}


@dataclass(frozen=True)
class OpenMeteo:
    latitude: float
    longitude: float
    url: str = "https://api.open-meteo.com/v1/forecast"
    archive_url: str = "https://archive-api.open-meteo.com/v1/archive"
    name = "Open-Meteo"

    def fetch(self, now: float) -> Weather:
        """Includes the past week, which the archive does not have yet."""
        return self._get(self.url, past_days=7, forecast_days=4)

    def history(self, start: Hour, end: Hour) -> Weather:
        return self._get(self.archive_url, start_date=start_of(start).date(), end_date=start_of(end).date())

    def _get(self, url: str, **period: Any) -> Weather:
        parameters = {
            "latitude": round(self.latitude, 2),
            "longitude": round(self.longitude, 2),
            "hourly": ",".join(_VARIABLES.values()),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
        }
        reply = get_json(self.name, url, parameters | period)
        return hourly(
            (time, {quantity: value})
            for quantity, variable in _VARIABLES.items()
            for time, value in zip(
                items(reply, "hourly", "time"), items(reply, "hourly", variable), strict=False
            )
        )
