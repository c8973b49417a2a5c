"""This module holds what is known about the home. Its class is the `Hub` that sources talk to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import HemsError
from hems_forecast.core.hours import Floats, Hour, Ints
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.metering.balance import IDLE_KWH
from hems_forecast.metering.metered import Metered, Role
from hems_forecast.metering.running_hour import so_far
from hems_forecast.service.clock import Clock, hour_of
from hems_forecast.service.forecasts.series_list import (
    SeriesList,
    loads_of,
    outside_keys,
    series_list,
    subtracted_keys,
)
from hems_forecast.service.health import Board
from hems_forecast.service.options import MAX_SERIES, BrokerOptions, HomeAssistantOptions, Options
from hems_forecast.service.options_file import read_options
from hems_forecast.service.snapshot import Health
from hems_forecast.service.source_api import Load, Place
from hems_forecast.service.store.database import IMPORTED_NAMES, PLACE, REPORTED_CHANNELS, REPORTED_LOADS
from hems_forecast.service.store.readings import Source
from hems_forecast.service.store.stored_home import LiveChannel, StoredHome, live_channels
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.weather.provider import WeatherProvider


class HomeState:
    def __init__(
        self,
        options: Options,
        history: WorkingCopy,
        board: Board,
        clock: Clock,
        options_file: Path | None = None,
    ) -> None:
        self._file = options_file
        self.options, self._history, self._board, self._clock = options, history, board, clock
        self.broker: BrokerOptions | None = options.mqtt if options.mqtt.host else None
        self.weather_provider: WeatherProvider | None = None
        self.askers: list[Callable[[Core, Calendar], None]] = []
        self._stored = StoredHome(history.metered)
        self._running: Sequence[Metered] = ()

    @property
    def place(self) -> Place:
        given = {name: getattr(self.options, name) for name in asdict(Place())}
        known = self._history.recall(PLACE, {}) | {
            name: one for name, one in given.items() if one is not None
        }
        return Place(**known)

    @property
    def calendar(self) -> Calendar:
        return self.place.calendar

    @property
    def sourced_loads(self) -> list[Load]:
        reported = [Load(**load) for load in self._history.recall(REPORTED_LOADS, [])]
        return loads_of(self.options.loads, [load for load in reported if load.key != BASE_LOAD])

    @property
    def loads(self) -> list[Load]:
        """A home with no source of readings at all is forecast from what was imported."""
        imported = [Load(name) for name in self._history.recall(IMPORTED_NAMES, {}).values()]
        return self.sourced_loads or loads_of([], imported)

    @property
    def channels(self) -> list[LiveChannel]:
        return live_channels(self.options.loads, self._history.recall(REPORTED_CHANNELS, []))

    def series(self, now: Hour) -> SeriesList:
        """Judge and balance the stored readings of the hours before `now`."""
        loads = self.loads
        keys = [load.key for load in loads[:MAX_SERIES]]
        energy = self._stored.energy(keys, self.channels, self.calendar, now, outside_keys(loads))
        return series_list(loads, energy)

    def so_far(self, over_mqtt: Sequence[Metered], now: Hour) -> list[Metered]:
        """Give each series' energy so far in the hour `now`, as `running_hour.so_far` describes it."""
        said = {
            run.channel: run for run in (*self._running, *over_mqtt) if run.between(now, now + 1).share.any()
        }
        runs = []
        for channel in self.channels:
            if channel.name in said:
                runs.append(replace(said[channel.name], role=channel.role))
            elif channel.role != "load" and self._was_busy(channel, now - 1):
                runs.append(Metered.whole(channel.name, channel.role, now, np.array([np.nan])))
        return so_far(runs, now, subtracted_keys(self.loads))

    def _was_busy(self, channel: LiveChannel, hour: Hour) -> bool:
        runs = self._history.metered(channel.source, channel.name)
        return any(abs(run.between(hour, hour + 1).kwh.sum()) > IDLE_KWH for run in runs)

    def clock(self) -> float:
        return self._clock()

    def reread_home_assistant(self) -> HomeAssistantOptions:
        try:
            return (read_options(self._file) if self._file else self.options).home_assistant
        except (HemsError, OSError):  # The file may be half edited.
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

    def share_connection(self, core: Core) -> None:
        for ask in self.askers:
            ask(core, self.calendar)

    def set_channels(self, roles: Mapping[str, Role]) -> None:
        before = live_channels([], self._history.recall(REPORTED_CHANNELS, []))
        if any(one.role != "load" and one.name not in roles for one in before):
            # A meter has left the dashboard, so the household's past as it told it is kept.
            energy = StoredHome(self._live_only).energy(
                [HOUSEHOLD], before, self.calendar, hour_of(self._clock())
            )
            self.add_metered([Metered.whole(HOUSEHOLD, "load", one.start, one.kwh) for one in energy.loads])
        self._history.remember(REPORTED_CHANNELS, [list(pair) for pair in roles.items()])

    def _live_only(self, source: Source, channel: str) -> list[Metered]:
        return self._history.metered(source, channel) if source == "home_assistant" else []

    def add_metered(self, metered: Sequence[Metered]) -> None:
        for run in metered:
            self._history.add_metered([run], "home_assistant")
            self._history.save()  # A long backfill is saved channel by channel, so that it never piles up.

    def add_quantity(self, name: str, hours: Ints, values: Floats) -> None:
        self._history.add_quantity(name, hours, values)

    def set_running(self, metered: Sequence[Metered]) -> None:
        self._running = metered

    def report(self, health: Health) -> None:
        self._board.report(health)

    def retract(self, name: str) -> None:
        self._board.retract(name)
