"""This module chooses the source of weather, and fetches from it without holding the service up."""

import threading
from pathlib import Path

from hems_forecast.core.hours import Hour
from hems_forecast.service.health import Board, ago
from hems_forecast.service.home_state import HomeState
from hems_forecast.service.options import WeatherOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.weather.feed import WeatherFeed
from hems_forecast.sources.weather.open_meteo import OpenMeteo
from hems_forecast.sources.weather.openweathermap import OpenWeatherMap
from hems_forecast.sources.weather.provider import WeatherProvider

_NAME = "Weather"
_WITHOUT = "Forecasts go on without new weather."


class WeatherSource:
    def __init__(self, options: WeatherOptions, data_dir: Path, history: WorkingCopy, board: Board) -> None:
        self._options, self._history, self._board = options, history, board
        self._quota_file = data_dir / "weather-quota.json"
        self._feed: WeatherFeed | None = None
        self._fetching: threading.Thread | None = None

    def step(self, now: float, home: HomeState, first_reading: Hour | None) -> None:
        if self._fetching and self._fetching.is_alive():
            return
        provider = self._provider(home)
        if provider is None:
            self._board.report(self._why_none())
            return
        if self._feed is None or self._feed.provider != provider:
            self._feed = WeatherFeed(provider, self._quota_file)
        self._fetching = threading.Thread(
            target=self._fetch, args=(self._feed, now, first_reading), daemon=True
        )
        self._fetching.start()

    def _fetch(self, feed: WeatherFeed, now: float, first_reading: Hour | None) -> None:
        if weather := feed.refresh(now, first_reading):
            self._history.add_weather(weather)
        if feed.problem:
            self._board.report(Health(_NAME, "warning", feed.problem, _WITHOUT), logged=True)
        elif feed.fetched_at:
            detail = f"From {feed.provider.name}, fetched {ago(now - feed.fetched_at)}."
            self._board.report(Health(_NAME, "ok", detail))

    @property
    def _choice(self) -> str:
        options = self._options
        return "openweathermap" if options.provider == "auto" and options.api_key else options.provider

    def _provider(self, home: HomeState) -> WeatherProvider | None:
        if self._choice in ("auto", "home_assistant"):
            return home.weather_provider
        place = home.place
        if self._choice == "none" or place.latitude is None or place.longitude is None:
            return None
        if self._choice == "openweathermap" and (key := self._options.api_key):
            return OpenWeatherMap(key.get_secret_value(), place.latitude, place.longitude, self._options.plan)
        return OpenMeteo(place.latitude, place.longitude)

    def _why_none(self) -> Health:
        if self._choice in ("auto", "none"):
            return Health(_NAME, "ok", "Forecasts are made without weather.")
        if self._choice == "home_assistant":
            advice = "Add a weather integration with an hourly forecast, or set weather.entity."
            return Health(_NAME, "warning", "Home Assistant has offered no weather yet.", advice)
        return Health(_NAME, "warning", "The home's position is not known.", "Set latitude and longitude.")
