"""This module holds the service's one loop, which collects, saves, forecasts, advises and publishes."""

import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.metering.metered import Metered
from hems_forecast.service import home_assistant
from hems_forecast.service.advice.advisor import Advisor
from hems_forecast.service.clock import Clock, Every, hour_of
from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.forecasts.current import Forecasts
from hems_forecast.service.forecasts.models import Models
from hems_forecast.service.forecasts.personalising import Personaliser
from hems_forecast.service.health import Board, log
from hems_forecast.service.home_state import HomeState
from hems_forecast.service.importing import import_metered, import_series, undo_import
from hems_forecast.service.links.broker import BrokerLink
from hems_forecast.service.links.meters import MqttMeters
from hems_forecast.service.links.sharing import Sharing
from hems_forecast.service.links.weather import WeatherSource
from hems_forecast.service.options import Options
from hems_forecast.service.publishing.topics import Topics
from hems_forecast.service.setup_warnings import meter_warnings, setup_warnings
from hems_forecast.service.snapshot import Imported, Snapshot
from hems_forecast.service.store.lock import sole_service
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.service.web import server
from hems_forecast.service.whole_home.keeper import Panels, WholeHome
from hems_forecast.service.whole_home.surroundings import Surroundings

_STEP_SECONDS = 0.25
_CHORE_SECONDS = 5
_NEWS_SECONDS = 2  # Forecasts wait this long for each other while past hours pour in.
_STUCK_SECONDS = 300


class Service:
    """Call `start`, then `step` again and again from one thread, and then `stop`. `run` does all three."""

    def __init__(self, options: Options, clock: Clock = time.time, options_file: Path | None = None) -> None:
        self.options, self._clock, self._options_file = options, clock, options_file
        self.web_url = ""
        self._board, self._topics = Board(), Topics(options.mqtt)
        self._closing = ExitStack()
        self._away_commands: deque[bytes] = deque(maxlen=16)
        self._chores, self._news = Every(_CHORE_SECONDS), Every(_NEWS_SECONDS)
        self._daily = Every(DAY * SECONDS_PER_HOUR)
        self._stepped_at = time.monotonic()
        self._hour: int | None = None
        self._seen: tuple[object, ...] = ()
        self._must_forecast = True
        self._whole_home = WholeHome()
        self._solar: LoadSeries | None = None

    def run(self, stop: threading.Event) -> None:
        self.start()
        try:
            self.step_until(stop)
        finally:
            self.stop()

    def start(self) -> None:
        with ExitStack() as closing:
            self._assemble(closing)
            self._connect(closing)
            self._closing = closing.pop_all()

    def stop(self) -> None:
        self._closing.close()

    def step_until(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if not self.step():
                stop.wait(_STEP_SECONDS)

    def step(self) -> bool:
        """Run one turn of the loop. Give True if there is more to do at once."""
        now, self._stepped_at = self._clock(), time.monotonic()
        if hour_of(now) != self._hour:
            self._hour, self._must_forecast, self._chores = hour_of(now), True, Every(_CHORE_SECONDS)
        chores_due = self._chores.is_due(now)
        with self._board.reporting_failures("Reading meters"):
            self._collect(now, chores_due)
        with self._board.reporting_failures("Taking prices and commands"):
            self.advisor.listen(self.home.calendar)
        if busy := self._forecast_is_due(now):
            with self._board.reporting_failures("Forecasting"):
                self._forecast(now)
        elif self._whole_home.is_due(now):
            with self._board.reporting_failures("Revising forecasts"):
                self._revise(now)
            busy = self._forecasts.has_unassessed
        elif busy := self._forecasts.has_unassessed:
            with self._board.reporting_failures("Assessing forecasts"):
                self._forecasts.assess_one()
        if not busy:  # Forecasts go out first, and advice follows once they have settled.
            with self._board.reporting_failures("Advising"):
                self.advisor.advise(self.snapshot(), self._forecasts.site)
        with self._board.reporting_failures("Publishing"):
            self._publish()
        if chores_due:
            with self._board.reporting_failures("Upkeep"):
                self._upkeep(now)
        return busy

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._topics.away_command:
            if not retained:  # A retained command would be obeyed again at every reconnect.
                self._away_commands.append(payload)
        elif topic == self._topics.home_assistant_status and payload == b"online":
            self._link.resend()
        self.advisor.receive(topic, payload, retained)
        self._meters.intake.receive(topic, payload, retained, self._clock())

    def snapshot(self) -> Snapshot:
        alive = time.monotonic() - self._stepped_at < _STUCK_SECONDS
        views, calendar = self._forecasts.views, self._forecasts.site.calendar
        horizon, reports = self.options.horizon_hours, self._board.reports()
        return Snapshot(
            self._clock(), alive, calendar, horizon, self._away.is_on, views, reports, self._whole_home.view
        )

    def import_series(self, series: Sequence[LoadSeries]) -> list[Imported]:
        return import_series(self.options, series, hour_of(self._clock()))

    def import_metered(self, metered: Sequence[Metered], *, preview: bool = False) -> list[Imported]:
        return import_metered(self.options, metered, hour_of(self._clock()), preview=preview)

    def undo_import(self) -> bool:
        return undo_import(self.options)

    def so_far(self, now: float) -> list[Metered]:
        """Give each series' energy so far in the running hour."""
        return self.home.so_far(self._meters.running(now), hour_of(now))

    def _assemble(self, closing: ExitStack) -> None:
        options, board, clock = self.options, self._board, self._clock
        closing.enter_context(sole_service(options.data_dir))
        history = self._history = WorkingCopy(options.data_dir, clock, board)
        closing.callback(history.close)
        closing.callback(history.back_up)  # A backup of a stopped add-on holds only the copy.
        self.home = HomeState(options, history, board, clock, self._options_file)
        self._meters = MqttMeters(options.loads, history, board)
        self._meters.intake.set_zone(self.home.calendar.zone)
        closing.callback(lambda: self._meters.collect(clock()))
        self._away, self._models = AwaySwitch(history), Models(options.data_dir / "personal", board)
        self._forecasts = Forecasts(history, self._models, self._away)
        self.advisor = Advisor(options, history, self._away, board, clock)
        self.home.askers.append(self.advisor.ask)
        self._weather = WeatherSource(options.weather, options.data_dir, history, board)
        self._surroundings = Surroundings(options.weather, history)
        self._link = BrokerLink(
            self._topics, history, clock, self._meters.intake, self.on_message, self.advisor.topics
        )
        self._personaliser = (
            Personaliser(history, self._models, board, clock) if options.personalise else None
        )
        if self._personaliser:
            closing.callback(self._personaliser.stop)

    def _connect(self, closing: ExitStack) -> None:
        web = server.start(self)
        closing.callback(web.stop)
        self.web_url = web.url
        log.info("The page is at %s", web.url)
        self._sharing = Sharing(self.options.sharing) if self.options.sharing.enabled else None
        if self._sharing:
            closing.callback(self._sharing.stop)
        if source := home_assistant.start(self.home):
            closing.callback(source.stop)
        else:
            self.home.set_loads([])
        if not os.environ.get("SUPERVISOR_TOKEN"):
            self.home.set_broker(self.options.mqtt)
        closing.callback(self._link.stop)
        self._link.use(self.home.broker)

    def _collect(self, now: float, chores_due: bool) -> None:
        while self._away_commands:
            self._must_forecast = True
            if not self._away.command(self._away_commands.popleft(), hour_of(now)):
                log.warning("Ignoring a message on %s that is neither ON nor OFF.", self._topics.away_command)
        if chores_due:
            self._meters.collect(now)
        self._history.step()

    def _forecast_is_due(self, now: float) -> bool:
        if self._personaliser and self._personaliser.has_new_model():
            self._models.reload()
        seen = (self._history.revision, self._models.generation, self._away.special_hours)
        if not (self._must_forecast or (seen != self._seen and self._news.is_due(now))):
            return False
        self._must_forecast, self._seen = False, seen
        return True

    def _forecast(self, now: float) -> None:
        calendar = self.home.calendar
        self._meters.intake.set_zone(calendar.zone)
        series = self.home.series(hour_of(now))
        self._history.set_verdicts(series.verdicts)
        self._solar = series.solar
        self._forecasts.refresh(series.members, Site(calendar, self._surroundings.weather()), now)
        warnings = setup_warnings(self.home.place, self._forecasts.views, series.warnings)
        self._board.report_findings([*warnings, *meter_warnings(self._history.verdicts, hour_of(now))])
        with self._board.reporting_failures("Revising forecasts"):
            self._revise(now)
        if self._sharing:
            self._sharing.share(self.snapshot())

    def _revise(self, now: float) -> None:
        so_far = self.so_far(now)
        loads = {run.channel: run for run in so_far if run.role == "load"}
        made = next((run for run in so_far if run.role == "solar"), None)
        panels = Panels(self._solar, made, self._surroundings.solar_forecast()) if self._solar else None
        self._whole_home.refresh(self._forecasts.views, loads, panels, self._forecasts.site, now)

    def _publish(self) -> None:
        self._link.use(self.home.broker)
        self._board.report(self._link.health(), logged=True)
        if self._sharing:
            self._board.report(self._sharing.health())
        self._link.sync(self._topics.messages(self.snapshot(), self.advisor.sections))

    def _upkeep(self, now: float) -> None:
        starts = [view.history.start for view in self._forecasts.views if len(view.history.kwh)]
        self._weather.step(now, self.home, min(starts, default=None))
        drifted = self._forecasts.drifted
        if self._personaliser and starts and not self._away.is_on and self._personaliser.is_due(drifted):
            self._personaliser.start(self._forecasts.at_home(), self._forecasts.site, drifted)
        if self._daily.is_due(now):
            self._history.maintain()
