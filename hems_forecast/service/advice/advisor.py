"""This module holds the part of the service that answers what it costs, when to run, and what is wrong."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from datetime import datetime
from math import ceil, floor
from typing import Any

from hems_forecast.advice.answers import Questions, next_deadline, time_of_day
from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.starts import Job
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour, start_of
from hems_forecast.core.prices import SECONDS_PER_QUARTER
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.core.site import Site
from hems_forecast.service.advice import entities
from hems_forecast.service.advice.prices import HOW_TO_ADD, PriceKeeper
from hems_forecast.service.advice.study import Study
from hems_forecast.service.clock import Clock, Every, hour_of
from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.health import Board, log
from hems_forecast.service.options import Options
from hems_forecast.service.publishing.section import Section
from hems_forecast.service.snapshot import Health, SeriesView, Snapshot
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.service.whole_home.outlook import WholeHomeView
from hems_forecast.sources.home_assistant.calendar import read_events
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.errors import CommandError
from hems_forecast.sources.prices.listings import seconds

_CALENDAR = "Away calendar"
_CALENDAR_SECONDS = 300


class Advisor:
    """The advisor keeps the prices, the advice and the alerts, as `sections` to publish and a `document`.

    `listen` and `advise` belong to the main loop. Every other method may be called from any thread.
    """

    def __init__(
        self, options: Options, history: WorkingCopy, away: AwaySwitch, board: Board, clock: Clock
    ) -> None:
        self._options, self._history, self._away = options, history, away
        self._board, self._clock = board, clock
        self._base, self._prices = options.mqtt.base_topic, PriceKeeper(options.prices, history)
        self._commands: deque[tuple[str, bytes]] = deque(maxlen=64)
        self._price_messages: deque[bytes] = deque(maxlen=4)
        self._calendar, self._calendar_due = Calendar(), Every(_CALENDAR_SECONDS)
        self._events: list[tuple[Hour, Hour]] | None = None
        self._studies: dict[str, Study] = {}
        self._basis: object = None
        self.sections: list[Section] = []
        self.document: dict[str, Any] | None = None  # The page's JSON is replaced, never changed.

    @property
    def topics(self) -> list[str]:
        """List the topics whose messages `receive` wants."""
        commands = [entities.away_until_topic(self._base), entities.done_by_topic(self._base, "+")]
        return [*commands, *filter(None, [self._options.prices.topic])]

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._options.prices.topic:
            self._price_messages.append(payload)
        elif not retained and (topic == entities.away_until_topic(self._base) or self._done_by_key(topic)):
            self._commands.append((topic, payload[:64]))  # A retained one would be obeyed at each reconnect.

    def ask(self, core: Core, calendar: Calendar) -> None:
        """Ask Home Assistant for prices and trips, if it is time to."""
        now = self._clock()
        with self._board.reporting_failures("Reading prices"):
            self._prices.ask(core, now, calendar)
        if (entity := self._options.away_calendar) and self._calendar_due.is_due(now):
            try:
                self._events = read_events(core, entity, calendar.zone, hour_of(now))
                self._board.report(Health(_CALENDAR, "ok", f"Following {entity}."))
            except (CommandError, KeyError):
                detail = f"Home Assistant gave no events for {entity}."
                self._board.report(Health(_CALENDAR, "warning", detail, "Check the option away_calendar."))

    def listen(self, calendar: Calendar) -> None:
        """Take in prices, commands and the time. Call this before forecasting."""
        now, self._calendar = self._clock(), calendar
        while self._price_messages:
            self._prices.receive(self._price_messages.popleft(), now, calendar)
        self._prices.step(now, calendar)
        self._board.report(self._prices.health(now))
        while self._commands:
            topic, payload = self._commands.popleft()
            text, key = payload.decode(errors="replace"), self._done_by_key(topic)
            try:
                if key:
                    self.set_done_by(key, text)
                else:
                    self.set_return(text)
            except InputError as error:
                log.warning("Ignoring a message on %r. %s", topic, error)
        self._away.step(hour_of(now), self._events)

    def advise(self, snapshot: Snapshot, site: Site) -> None:
        """Bring `sections` and `document` up to date. This is cheap when nothing has changed."""
        hour, quarter = hour_of(snapshot.now), int(snapshot.now // SECONDS_PER_QUARTER)
        views = {view.key: view for view in snapshot.series if view.key != BASE_LOAD}
        whole = snapshot.whole_home
        issued = [view.issued for view in views.values()] + ([whole.solar.basis] if whole.solar else [])
        if any(one.start != hour for one in issued):
            return
        special, done_by = self._away.special_hours, self._history.recall("done_by", {})
        forecasts = whole.edition, [one.forecast for one in issued]
        if (basis := (quarter, forecasts, self._prices.tariff, special, done_by)) == self._basis:
            return
        self._basis = basis
        self._studies = {
            key: Study.of(view, site, special, self._studies.get(key)) for key, view in views.items()
        }
        questions = self._questions(views, whole, quarter, done_by)
        advice = questions.answers()
        self._remember_starts(advice["starts"])
        alerts = [alert for study in self._studies.values() for alert in study.alerts]
        self._lay_out(advice, alerts, views, done_by, hour)

    def set_done_by(self, key: str, text: str) -> None:
        """Set the time of day by which an appliance is to be done, or clear it with an empty text."""
        if not (key in self._studies and self._studies[key].run):
            raise InputError("No appliance with a usual run has that name: see the advice topic.")
        times = {one: at for one, at in self._history.recall("done_by", {}).items() if one != key}
        if text.strip().lower() not in ("", entities.ANY_TIME):
            clock = time_of_day(text)
            times[key] = f"{clock.hour:02}:{clock.minute // 30 * 30:02}"
        self._history.remember("done_by", times)

    def set_return(self, text: str) -> None:
        """Be away until a date and time, or forget the return time with an empty text."""
        until = None if text.strip() in ("", entities.NOT_SET) else self._hour(text, round)
        self._away.return_at(until, hour_of(self._clock()))

    def come_back(self) -> None:
        self._away.command(b"OFF", hour_of(self._clock()))

    def strike_out(self, start: str, end: str) -> None:
        """Learn nothing from the hours that a period touches."""
        self._away.strike_out(self._hour(start, floor), self._hour(end, ceil), hour_of(self._clock()))

    def take_back(self, start: str, end: str) -> None:
        self._away.take_back(self._hour(start, floor), self._hour(end, ceil))

    def _hour(self, text: str, rounded: Callable[[float], int]) -> Hour:
        if (moment := seconds(text, self._calendar.zone)) is None:
            raise InputError("That is no date and time: write it as 2027-01-05 18:00.")
        return rounded(moment / SECONDS_PER_HOUR)

    def _done_by_key(self, topic: str) -> str | None:
        key = topic.removesuffix("/set").rpartition("/")[2]
        return key if topic == entities.done_by_topic(self._base, key) else None

    def _questions(
        self, views: dict[str, SeriesView], whole: WholeHomeView, now: int, done_by: dict[str, str]
    ) -> Questions:
        jobs, advised = {}, self._history.recall("advised_starts", {})
        for key, view in views.items():
            if run := self._studies[key].run:
                clock = time_of_day(done_by[key]) if key in done_by else None
                deadline = None if clock is None else next_deadline(clock, run, now, self._calendar)
                expected = whole.outlook_of(view).hours.mean if view.inside_household else None
                jobs[view.name] = Job(run, expected, deadline, advised.get(view.name))
        start, home, solar = now // QUARTERS, views.get(HOUSEHOLD), whole.solar
        asked = self._prices.tariff, self._calendar, now, jobs, self._options.battery_kwh
        if not (home and home.history.measured_hours):
            return Questions(Prospect.unmetered(start), *asked, home_is_metered=False)
        use = whole.outlook_of(home)
        remaining = Prospect.of(start, use.remaining, solar.remaining if solar else None)
        whole_hours = Prospect.of(start, use.hours, solar.hours) if solar and jobs else None
        return Questions(remaining, *asked, whole_hours=whole_hours)

    def _remember_starts(self, starts: dict[str, Any]) -> None:
        """A start that is still to come is kept, so that a restart does not move it for a trifle."""
        times = {
            name: datetime.fromisoformat(one["start"]).timestamp()
            for name, one in starts.items()
            if one["start"]
        }
        coming = {name: int(at // SECONDS_PER_QUARTER) for name, at in times.items() if at > self._clock()}
        self._history.remember("advised_starts", coming)

    def _lay_out(
        self,
        advice: dict[str, Any],
        alerts: list[dict[str, Any]],
        views: dict[str, SeriesView],
        done_by: dict[str, str],
        hour: Hour,
    ) -> None:
        until = None if self._away.until is None else start_of(self._away.until)
        local = f"{until.astimezone(self._calendar.zone):%Y-%m-%d %H:%M}" if until else ""
        runs = {key: view.name for key, view in views.items() if view.name in advice["starts"]}
        sections = [entities.home_section(advice, alerts, local, self._base)]
        if self._prices.tariff and HOUSEHOLD in views:
            sections.append(entities.cost_section(advice, views))
        if self._options.battery_kwh:
            sections.append(entities.battery_section(advice, views))
        for key, name in runs.items():
            choice = done_by.get(key, entities.ANY_TIME)
            sections.append(
                entities.run_section(key, name, advice["starts"][name], choice, self._base, views)
            )
        struck_out = [[start_of(edge).isoformat() for edge in period] for period in self._away.struck_out]
        self.sections = sections
        self.document = {
            "advice": advice,
            "alerts": alerts,
            "prices": self._prices.as_understood(hour),
            "how_to_add_prices": None if self._prices.tariff else HOW_TO_ADD,
            "appliances": [
                {"key": key, "name": name, "done_by": done_by.get(key)} for key, name in runs.items()
            ],
            "away_until": until.isoformat() if until else None,
            "struck_out": [{"start": start, "end": end} for start, end in struck_out],
        }
