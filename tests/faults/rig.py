"""A broker, a simulated home whose true energy is known, and the service between them."""

import json
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil
import yaml

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import hour_at, start_of
from hems_forecast.core.simulation import simulate_homes
from hems_forecast.core.site import Site
from hems_forecast.service.importing import import_series
from hems_forecast.service.options import Options
from hems_forecast.service.store.database import FILE_NAME
from tests.mosquitto import Mosquitto, wait_for
from tests.publisher import Publisher
from tests.service.harness import Subscriber, settings

CHECKOUT = Path(__file__).resolve().parents[2]
CALENDAR = Calendar("Europe/Berlin", "DE")
NEW_YEAR = hour_at(datetime(2025, 1, 1, tzinfo=UTC))
PATIENCE_SECONDS = 120


class ServiceGoneError(Exception):
    pass


class Rig:
    """The household has a counter and the other loads report power, steady within each hour."""

    def __init__(self, folder, start=NEW_YEAR, history_days=60, loads=2, data_dir=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.start_hour, self.now = folder, start, start * 3600
        self.data_dir = data_dir or folder / "data"
        self.broker = Mosquitto(folder, "allow_anonymous true\nset_tcp_nodelay true")
        first, hours = start - 24 * history_days, 24 * (history_days + 400)
        kwh = simulate_homes(loads, first, hours, Site(CALENDAR)).series
        self.truth = {"household": kwh(0)[0]} | {f"fridge_{n}": kwh(n)[1] for n in range(1, loads)}
        self._counts = 5000 + np.cumsum(self.truth["household"].kwh) - self.truth["household"].kwh
        self.config, self.process, self.health = folder / "hems.yaml", None, {}
        self._configure()

    def _configure(self):
        loads = [
            {"name": name, "topic": name, "unit": "kWh" if name == "household" else "W"}
            for name in self.truth
        ]
        given = settings(
            self.folder, self.broker.port, loads=loads, personalise=True, data_dir=str(self.data_dir)
        )
        self.config.write_text(yaml.dump(given))
        past = [replace(one, name=name).before(self.start_hour) for name, one in self.truth.items()]
        import_series(Options.model_validate(given), past, self.start_hour)

    def __enter__(self):
        with ExitStack() as stack:
            stack.callback(self.stop_broker)
            self.start_broker()
            self.heard = stack.enter_context(
                Subscriber(self.broker.port, ["hems_forecast/forecast/#", "hems_forecast/+"])
            )
            stack.callback(self.kill)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def hour(self):
        return self.now // 3600

    def start_broker(self):
        self.broker.start()
        self._publisher = Publisher(self.broker.port)

    def stop_broker(self):
        self.broker.stop()
        with suppress(AttributeError):
            self._publisher.__exit__()

    def launch(self):
        command = [sys.executable, "-m", "tests.faults.driven", self.config, str(self.now)]
        with (self.folder / "service.log").open("a") as log:
            self.process = subprocess.Popen(
                command, cwd=CHECKOUT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True
            )

    def start(self):
        self.launch()
        self.tick(0)

    def stop(self):
        self.process.communicate(timeout=PATIENCE_SECONDS)
        assert self.process.returncode == 0, "the service did not stop cleanly"

    def kill(self):
        if self.process and not self.process.stdout.closed:
            self.process.kill()
            self.process.communicate()

    @property
    def service(self):
        return psutil.Process(self.process.pid)

    def tell(self, command):
        try:
            print(command, file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())
        except (BrokenPipeError, json.JSONDecodeError):
            raise ServiceGoneError(f"the service has ended: see {self.folder / 'service.log'}") from None

    def tick(self, seconds, readings=True):
        """Move the clock on and send each meter's reading, again if the service is not yet listening."""
        if seconds > (to_the_hour := 3600 - self.now % 3600):  # where the power changes
            self.tick(to_the_hour, readings)
            seconds -= to_the_hour
        self.tell(f"clock {self.now + seconds}")
        self.now += seconds
        deadline, health = time.monotonic() + PATIENCE_SECONDS, None
        while health is None:
            assert time.monotonic() < deadline, "the service takes no readings"
            if readings:
                self._publisher.send(self._readings())
            health = self.tell(f"step {len(self.truth) if readings else 0}")
        self.health = health

    def live(self, hours, step=60):
        for _ in range(round(hours * 3600 / step)):
            self.tick(step)

    def until(self, condition, what, readings=True, seconds=60):
        """Let at most `seconds` of the service's time pass, however long the machine takes."""
        steps = iter([5] * (seconds // 5))
        return wait_for(lambda: self.tick(next(steps, 0), readings) or condition(), what, PATIENCE_SECONDS)

    def told(self, name, state):
        """The published status of a part, once it is in that state."""

        def published():
            problems = self.heard["hems_forecast/health"].get("problems", [])
            return next((one for one in problems if (one["name"], one["state"]) == (name, state)), None)

        return self.until(published, f"the status of {name} to be {state}")

    def expect_forecasts(self):
        def current():
            starts = {self.heard[f"hems_forecast/forecast/{name}"].get("start") for name in self.truth}
            online = self.heard.texts.get("hems_forecast/status") == "online"
            return online and starts == {start_of(self.hour).isoformat()}

        self.until(current, "this hour's forecasts", seconds=0)

    def query(self, sql):
        """Ask a copy of the store, so that the service meets the files just as a crash left them."""
        copy = self.folder / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        copy.mkdir()
        for ending in ("", "-wal"):
            with suppress(FileNotFoundError):
                shutil.copy(self.data_dir / (FILE_NAME + ending), copy)
        with closing(sqlite3.connect(copy / FILE_NAME)) as store:
            return store.execute(sql).fetchall()

    def measured(self):
        rows = self.query(
            "SELECT channel, step * minutes / 60, sum(kwh), sum(share * minutes / 60) FROM readings "
            f"WHERE source = 'mqtt' AND step * minutes / 60 < {self.hour} GROUP BY 1, 2"
        )
        return {(series, hour): (kwh, share) for series, hour, kwh, share in rows}

    def expect_true_hours(self, since=None):
        """Every ended hour is stored whole, with the energy that was used. Gives their number."""
        stored, hours = self.measured(), range(since or self.start_hour, self.hour)
        for name, truth in self.truth.items():
            found = [stored.get((name, hour), (np.nan, 0)) for hour in hours]
            expected = [(kwh, 1) for kwh in truth.at(np.array(hours))]
            np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=f"the stored hours of {name}")
        return len(hours) * len(self.truth)

    def _readings(self):
        index, into_hour = self.hour - self.truth["household"].start, self.now % 3600 / 3600
        for name, truth in self.truth.items():
            kwh = truth.kwh[index]
            yield name, str(self._counts[index] + kwh * into_hour if name == "household" else 1000 * kwh)
