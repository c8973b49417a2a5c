"""These stand in for the service, which here holds still, and for the ingress gateway."""

import http.client
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, cached_property
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, hour_at
from hems_forecast.core.simulation import simulate_homes, simulate_panels, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.engine import issue
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.evaluation.predictability import assess
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.service.advice.advisor import Advisor
from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.health import Board
from hems_forecast.service.importing import import_metered, stored_energy, undo_import
from hems_forecast.service.names import series_key
from hems_forecast.service.options import Options
from hems_forecast.service.snapshot import Health, SeriesView, Snapshot
from hems_forecast.service.store.database import FILE_NAME, IMPORTED_NAMES, Database
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.service.whole_home.keeper import Panels, WholeHome
from tests.mosquitto import free_port

NOW = datetime(2026, 1, 14, 9, 20, tzinfo=UTC)
START = hour_at(NOW)
CALENDAR = Calendar("Europe/Berlin", "DE")
PREFIX = "/api/hassio_ingress/Zm9yZWNhc3Q"
HEALTHY = [Health("Broker", "ok", "Connected."), Health("Load household", "ok", "Last reading 4 s ago.")]
SILENT = Health("Load dishwasher", "warning", "No reading for 3 days.", "Check that the plug is powered.")


def view_of(load):
    site = Site(CALENDAR)
    record = TrackRecord.of(backtest(MONTH_PROFILE, load, site, Plan(warmup_days=7)))
    return SeriesView(
        key=series_key(load.name),
        name=load.name,
        deferrable=False,
        inside_household=load.is_appliance,
        history=load,
        issued=issue(MONTH_PROFILE, [load], site, START, 48)[0],
        issued_at=NOW.timestamp(),
        stale=False,
        record=replace(record, replayed=record.hours < START - DAY),
        predictability=assess(MONTH_PROFILE, load, site, START).as_dict(),
    )


@cache
def simulated_views():
    start, hours = START - 35 * DAY, 35 * DAY
    site = Site(CALENDAR, simulate_weather(start, hours))
    return [view_of(load) for load in simulate_homes(1, start, hours, site, fully_equipped=True).series(0)]


@cache
def with_panels():
    """Give the whole home's forecasts for the simulated home, had it panels."""
    whole, panels = WholeHome(), Panels(simulate_panels(START - 35 * DAY, 35 * DAY, peak_kw=12))
    whole.refresh(simulated_views(), {}, panels, Site(CALENDAR), NOW.timestamp())
    return whole.view


class StillService:
    """Its clock and forecasts stand still, but its imports and its adviser are the real ones."""

    def __init__(self, data_dir):
        self.options = Options(data_dir=data_dir, web={"port": free_port()})
        self._snapshot = Snapshot(NOW.timestamp(), True, CALENDAR, 24, False, simulated_views(), HEALTHY)
        self._history, self._lock = (
            WorkingCopy(data_dir / "choices", NOW.timestamp, Board()),
            threading.Lock(),
        )
        self.away = AwaySwitch(self._history)

    def close(self):
        self._history.close()

    def configure(self, **options):
        """Set options, which must be done before the adviser is first asked."""
        self.options = Options(data_dir=self.options.data_dir, web=self.options.web, **options)

    @cached_property
    def _advisor(self):
        return Advisor(self.options, self._history, self.away, Board(), NOW.timestamp)

    @property
    def advisor(self):
        with self._lock:
            self._advisor.listen(CALENDAR)
            self._advisor.advise(self.snapshot(), Site(CALENDAR))
            return self._advisor

    def change(self, **fields):
        self._snapshot = replace(self._snapshot, **fields)

    def snapshot(self):
        return replace(self._snapshot, away=True) if self.away.is_on else self._snapshot

    def import_metered(self, metered, *, preview=False):
        return import_metered(self.options, metered, START, preview=preview)

    def undo_import(self):
        return undo_import(self.options)

    def stored(self):
        """Give the series that a running service would work out from the imports so far."""
        with closing(Database(self.options.data_dir / FILE_NAME)) as database:
            keys = list(database.state().get(IMPORTED_NAMES, {}))
            return stored_energy(database, self.options, keys, START)


@contextmanager
def gateway_to(url):
    """Serves `url` under `PREFIX` and nowhere else, passing bodies on in chunks as the Supervisor does."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(f"{PREFIX}/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            headers = {name: value for name, value in self.headers.items() if name != "Content-Length"}
            upstream = http.client.HTTPConnection(urlsplit(url).netloc)
            try:
                upstream.request(
                    self.command, self.path.removeprefix(PREFIX), iter([body]) if body else None, headers
                )
                answer = upstream.getresponse()
            except OSError:
                return self.send_error(502)
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.read())
            return upstream.close()

        do_GET = do_POST = do_DELETE = forward  # noqa: N815

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 64

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{PREFIX}/"
        server.shutdown()
