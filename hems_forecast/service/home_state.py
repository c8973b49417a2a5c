"""What is known about the home, from the options and from Home Assistant. This is the sources' `Hub`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.core.series import BASE_LOAD, LoadSeries
from hems_forecast.service.clock import Clock
from hems_forecast.service.forecasts.series_list import loads_of
from hems_forecast.service.health import Board
from hems_forecast.service.importing import IMPORTED_NAMES, PLACE, REPORTED_LOADS
from hems_forecast.service.options import BrokerOptions, HomeAssistantOptions, Options
from hems_forecast.service.options_file import read_options
from hems_forecast.service.snapshot import Health
from hems_forecast.service.source_api import Load, Place
from hems_forecast.service.store.database import whole_hours
from hems_forecast.service.store.working_copy import History
from hems_forecast.sources.weather.provider import WeatherProvider


class Home:
    def __init__(
        self, options: Options, history: History, board: Board, clock: Clock, options_file: Path | None = None
    ) -> None:
        self._file = options_file
        self.options, self._history, self._board, self._clock = options, history, board, clock
        self.broker: BrokerOptions | None = options.mqtt if options.mqtt.host else None
        self.weather_provider: WeatherProvider | None = None

    @property
    def place(self) -> Place:
        given = {name: getattr(self.options, name) for name in asdict(Place())}
        known = self._history.recall(PLACE, {}) | {
            name: one for name, one in given.items() if one is not None
        }
        return Place(**known)

    @property
    def calendar(self) -> Calendar:
        """Home Assistant knows countries for which no holidays are known here."""
        place = self.place
        for timezone, country in ((place.timezone, place.country), (place.timezone, None)):
            try:
                return Calendar(timezone or "UTC", country)
            except InputError:
                continue
        return Calendar()

    @property
    def sourced_loads(self) -> list[Load]:
        reported = [Load(**load) for load in self._history.recall(REPORTED_LOADS, [])]
        return loads_of(self.options.loads, [load for load in reported if load.key != BASE_LOAD])

    @property
    def loads(self) -> list[Load]:
        """A home with no source of readings at all is forecast from what was imported."""
        imported = [Load(name) for name in self._history.recall(IMPORTED_NAMES, {}).values()]
        return self.sourced_loads or loads_of([], imported)

    def clock(self) -> float:
        return self._clock()

    def reread_home_assistant(self) -> HomeAssistantOptions:
        try:
            return (read_options(self._file) if self._file else self.options).home_assistant
        except (HemsError, OSError):  # it may be half edited
            return self.options.home_assistant

    def set_broker(self, broker: BrokerOptions) -> None:
        if not self.options.mqtt.host:
            self.broker = broker

    def set_place(self, place: Place) -> None:
        self._history.remember(PLACE, asdict(place))

    def set_loads(self, loads: Sequence[Load]) -> None:
        self._history.remember(REPORTED_LOADS, [asdict(load) for load in loads])

    def set_weather_provider(self, provider: WeatherProvider) -> None:
        self.weather_provider = provider

    def add_hours(self, series: Sequence[LoadSeries]) -> None:
        for one in series:
            self._history.add_hours(whole_hours(one.name, one, "home_assistant"))
            self._history.save()  # series by series, so that a long backfill never piles up in memory

    def report(self, health: Health) -> None:
        self._board.report(health)

    def retract(self, name: str) -> None:
        self._board.retract(name)
