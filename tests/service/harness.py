"""A service on a clock that the test sets, and clients of the test's own broker."""

import json
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import numpy as np
import yaml

from hems_forecast.core.series import LoadSeries
from hems_forecast.service.importing import stored_energy
from hems_forecast.service.options import Options
from hems_forecast.service.runtime import Service
from hems_forecast.service.store.database import CENTURY, FILE_NAME, Database
from hems_forecast.sources.mqtt.connection import Broker, Connection
from tests.mosquitto import free_port, wait_for

NOON = datetime(2027, 2, 10, 11, tzinfo=UTC).timestamp()  # a Wednesday, in Berlin
HOUR = int(NOON // 3600)
HOUSE = {"name": "household", "topic": "meter/power", "unit": "W"}


class Clock:
    def __init__(self, now=NOON):
        self.now = now

    def __call__(self):
        return self.now


def flat(name, kwh, days=30, end=HOUR):
    return LoadSeries(name, end - 24 * days, np.full(24 * days, float(kwh)))


def stored_series(data_dir, key):
    """Give a series as the store in a folder has it, whether or not a service runs there."""
    with closing(Database(data_dir / FILE_NAME)) as database:
        (series,) = stored_energy(database, Options(data_dir=data_dir), [key], CENTURY.stop).loads
    return series


def settings(folder, port, **given):
    """Without a broker, the port is one on which nothing listens."""
    return {
        "data_dir": str(folder / "data"),
        "timezone": "Europe/Berlin",
        "country": "DE",
        "personalise": False,
        "web": {"port": free_port()},
        "loads": [HOUSE],
        **given,
        "mqtt": {"host": "127.0.0.1", "port": port or free_port(), **given.get("mqtt", {})},
    }


class Running:
    def __init__(self, folder, port=None, clock=None, history=(), **given):
        self.clock = clock or Clock()
        self.service = Service(Options.model_validate(settings(folder, port, **given)), self.clock)
        if history:
            self.service.import_series(history)

    def __enter__(self):
        self.service.start()
        self.settle()
        return self

    def __exit__(self, *_):
        self.service.stop()

    def settle(self, seconds=0):
        self.clock.now += seconds
        while self.service.step():
            pass

    def until(self, condition, what):
        return wait_for(lambda: self.settle(0.5) or condition(), what)

    def view(self, key="household"):
        return next(view for view in self.service.snapshot().series if view.key == key)

    def health(self, name):
        return next((health for health in self.service.snapshot().health if health.name == name), None)


class Subscriber:
    """Holds the latest message of every topic, as the broker would retain it."""

    def __init__(self, port, topics=("#",)):
        self.texts, self.counts = {}, {}
        self._connection = Connection(Broker(port=port), self._keep)
        self._connection.subscribe(topics)

    def _keep(self, topic, payload, _retained):
        self.counts[topic] = self.counts.get(topic, 0) + 1
        if payload:
            self.texts[topic] = payload.decode()
        else:
            self.texts.pop(topic, None)

    def __getitem__(self, topic):
        return json.loads(self.texts.get(topic, "{}"))

    def publish(self, topic, payload, retain=False):
        wait_for(lambda: self._connection.publish(topic, payload, retain), "the broker")

    def __enter__(self):
        self._connection.start()
        wait_for(lambda: self._connection.connected, "the broker")
        return self

    def __exit__(self, *_):
        self._connection.stop()


@contextmanager
def service_process(folder, port, python=(), **options):
    (folder / "hems.yaml").write_text(yaml.dump(settings(folder, port, **options)))
    with (folder / "log").open("w") as log:
        command = [sys.executable, *python, "-m", "hems_forecast", "run", "--config", folder / "hems.yaml"]
        process = subprocess.Popen(command, stderr=log)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()
