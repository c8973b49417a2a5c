"""This module keeps the service in step with Core, one look at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, WEEK, Hour
from hems_forecast.metering.metered import Metered
from hems_forecast.service.clock import Every, hour_of
from hems_forecast.service.home_assistant import reports
from hems_forecast.service.home_assistant.plan import ReadingPlan, make_plan, statistics_wanted
from hems_forecast.service.snapshot import Health
from hems_forecast.service.source_api import Hub, Place
from hems_forecast.service.whole_home.surroundings import SurroundingsReader
from hems_forecast.sources.home_assistant.core import Address, Core
from hems_forecast.sources.home_assistant.dashboard import Dashboard, read_dashboard
from hems_forecast.sources.home_assistant.energy import read_hours, read_quarters
from hems_forecast.sources.home_assistant.statistics import Statistic, describe
from hems_forecast.sources.home_assistant.weather import WeatherEntity, choose_entity

_BACKFILL_HOURS = 2 * 365 * DAY
_FIRST_HOURS = 8 * WEEK  # This is enough for the first forecast and its grade.
_RECHECKED_HOURS = 4 * DAY  # Utilities' figures come days late.
_SHORT_TERM_HOURS, _SHORT_TERM_SECONDS = 10 * DAY, 300
_COMPILING_SECONDS = 600  # The last hour's statistics are awaited for this long into the next.


class Follower:
    """It lives as long as the service, so a reconnect goes on from the last hour read."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._surroundings = SurroundingsReader(hub)
        self._titles: dict[str, str] = {}
        self._surveyed: object = None
        self._backfilled: object = None
        self._read_until: Hour = 0
        self._newest: dict[str, Hour] = {}
        self._quarters_read = 0  # This numbers the five minutes in which they were last read.
        self._reported: set[str] = set()
        self._daily = Every(DAY * SECONDS_PER_HOUR)

    def look(self, core: Core, address: Address) -> bool:
        """Give False while Core is not fully up, since what it lacks then must not be taken for removed."""
        hub, options, config = self._hub, self._hub.options, core.call("get_config")
        if config.get("state") != "RUNNING" or config.get("recovery_mode"):
            hub.report(Health(reports.CORE, "waiting", "Home Assistant is not fully started."))
            return False
        hub.set_place(_place(config))
        dashboard = read_dashboard(core) if options.home_assistant.energy_dashboard else Dashboard()
        wanted = statistics_wanted(dashboard, options.loads)
        known = describe(core, wanted)
        occasion = (core, hour_of(hub.clock()), wanted, sorted(config.get("components", [])))
        if occasion != self._surveyed:  # All states together are megabytes.
            self._survey(core, core.states(), wanted, address)
            self._surveyed = occasion
        titles = {id_: statistic.name for id_, statistic in known.items() if statistic.name} | self._titles
        plan = make_plan(dashboard, options.loads, titles)
        self._follow(core, plan, known)
        hub.report(reports.core_health(config, options.mqtt.discovery))
        if options.home_assistant.energy_dashboard:
            hub.report(reports.dashboard_health(dashboard, bool(options.loads)))
        self._report(reports.load_healths(plan, known, self._newest, hour_of(hub.clock())))
        hub.share_connection(core)
        return True

    def _survey(self, core: Core, states: Mapping[str, Any], wanted: set[str], address: Address) -> None:
        for entity in wanted & states.keys():
            if title := states[entity].get("attributes", {}).get("friendly_name"):
                self._titles[entity] = str(title)
        named = (self._hub.options.weather.entity or "").strip().lower()
        if weather := named or choose_entity(states):
            self._hub.set_weather_provider(WeatherEntity(address, weather))
        self._surroundings.read(core, states, weather)

    def _follow(self, core: Core, plan: ReadingPlan, known: Mapping[str, Statistic]) -> None:
        now = self._hub.clock()
        hour, lag = hour_of(now), hour_of(now) - self._read_until
        # Reading it all again picks up the user's corrections and imports, and any time we were down.
        if self._daily.is_due(now) or (plan, known) != self._backfilled or not 0 <= lag < _FIRST_HOURS:
            self._backfill(core, plan, known, hour)
        elif lag or self._is_overdue(now):
            self._read(core, plan, known, self._read_until - _RECHECKED_HOURS, hour)
        if not self._read_until or lag > 1:
            self._read_quarters(core, plan, known, hour - _SHORT_TERM_HOURS, now)
        elif now // _SHORT_TERM_SECONDS != self._quarters_read:
            self._read_quarters(core, plan, known, hour - 1, now)
        self._read_until = hour

    def _backfill(self, core: Core, plan: ReadingPlan, known: Mapping[str, Statistic], hour: Hour) -> None:
        """Recent weeks come before the loads, so that the first forecast is soon and is a real one."""
        if not self._read_until:
            self._hub.report(Health(reports.CORE, "waiting", "Reading the history of your meters."))
        self._backfilled = None
        self._read(core, plan, known, hour - _FIRST_HOURS, hour)
        self._hub.set_channels({channel.name: channel.role for channel in plan.channels})
        self._hub.set_loads(plan.loads)
        self._read(core, plan, known, hour - _BACKFILL_HOURS, hour - _FIRST_HOURS)
        self._backfilled = plan, known

    def _is_overdue(self, now: float) -> bool:
        """Tell whether a statistic that had the hour before still lacks the one just ended."""
        return now % SECONDS_PER_HOUR < _COMPILING_SECONDS and hour_of(now) - 2 in self._newest.values()

    def _read(
        self, core: Core, plan: ReadingPlan, known: Mapping[str, Statistic], start: Hour, end: Hour
    ) -> None:
        """Each request is for one statistic, which keeps its reply to about a megabyte."""
        metered: list[Metered] = []
        for one in plan.channels:
            if statistic := known.get(one.statistic):
                runs = read_hours(core, statistic, one.name, one.role, start, end)
                metered += runs
                if len(said := runs[0].steps[runs[0].share > 0]):
                    self._newest[one.statistic] = max(int(said[-1]), self._newest.get(one.statistic, 0))
        self._hub.add_metered(metered)

    def _read_quarters(
        self, core: Core, plan: ReadingPlan, known: Mapping[str, Statistic], start: Hour, now: float
    ) -> None:
        hour = hour_of(now)
        runs = [
            run
            for one in plan.channels
            if one.needs_quarters and one.statistic in known
            for run in read_quarters(core, known[one.statistic], one.name, one.role, start, hour + 1)
        ]
        self._hub.add_metered([run.between(start, hour) for run in runs])
        self._hub.set_running([run.between(hour, hour + 1) for run in runs])
        self._quarters_read = int(now // _SHORT_TERM_SECONDS)

    def _report(self, healths: Sequence[Health]) -> None:
        # A load read over MQTT has a report of that name already.
        on_mqtt = {f"Load {load.name}" for load in self._hub.options.loads if load.topic}
        own = {health.name: health for health in healths if health.name not in on_mqtt}
        for name in self._reported - own.keys():
            self._hub.retract(name)
        for health in own.values():
            self._hub.report(health)
        self._reported = set(own)


def _place(config: Mapping[str, Any]) -> Place:
    position = config.get("latitude"), config.get("longitude")
    is_set = any(position)  # Core says 0, 0 until it is told
    return Place(config.get("time_zone"), config.get("country"), *(position if is_set else (None, None)))
