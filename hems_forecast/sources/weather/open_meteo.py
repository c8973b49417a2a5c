"""Open-Meteo needs no key and has history. It is free for non-commercial use; its data is CC BY 4.0."""

from dataclasses import dataclass
from typing import Any

from hems_forecast.core.hours import Hour, start_of
from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.sources.weather.provider import Point, hourly
from hems_forecast.sources.weather.request import get_json, items

_VARIABLES: dict[Quantity, str] = {
    "temp_c": "temperature_2m",
    "humidity_pct": "relative_humidity_2m",
    "wind_ms": "wind_speed_10m",
    "cloud_pct": "cloud_cover",
    "ghi_wm2": "shortwave_radiation",
}


@dataclass(frozen=True)
class OpenMeteo:
    latitude: float
    longitude: float
    url: str = "https://api.open-meteo.com/v1/forecast"
    archive_url: str = "https://archive-api.open-meteo.com/v1/archive"
    name = "Open-Meteo"

    def fetch(self, now: float) -> Weather:
        """Fetch the coming days and the past week, which the archive does not have yet."""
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
        times = items(reply, "hourly", "time")
        points: list[Point] = []
        for quantity, variable in _VARIABLES.items():
            # Sunlight is the mean of the hour before its time, and our hours are named by their start.
            values = items(reply, "hourly", variable)[quantity == "ghi_wm2" :]
            points += [(time, {quantity: value}) for time, value in zip(times, values, strict=False)]
        return hourly(points)
