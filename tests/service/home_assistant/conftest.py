from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.service.names import series_key
from hems_forecast.service.options import Options
from hems_forecast.service.store import readings
from tests.home_assistant import TOKEN, StandIn
from tests.portfolio.conftest import certificate  # noqa: F401
from tests.service.harness import NOON


class Notebook:
    """A hub that only writes down what it is told."""

    def __init__(self, url):
        self._url, self.now = url, NOON + 20
        self.place = self.broker = self.weather = self.loads = None
        self.runs, self.roles, self.health, self.running = {}, {}, {}, []
        self.configure()

    def configure(self, home_assistant=(), **options):
        login = {"url": self._url, "token": TOKEN} | dict(home_assistant)
        self.options = Options.model_validate({"home_assistant": login, **options})

    def series(self, name):
        runs = [
            replace(run, role=self.roles[run.channel])
            for run in self.runs.values()
            if run.channel in self.roles
        ]
        return next(one for one in home_energy(runs, Calendar()).loads if one.name == series_key(name))

    def kwh(self, name, start, end):
        return self.series(name).at(np.arange(start, end))

    def state(self, name):
        return getattr(self.health.get(name), "state", None)

    def clock(self):
        return self.now

    def reread_home_assistant(self):
        return self.options.home_assistant

    def set_broker(self, broker):
        self.broker = broker

    def set_place(self, place):
        self.place = place

    def set_loads(self, loads):
        self.loads = list(loads)

    def share_connection(self, core):
        pass

    def set_weather_provider(self, provider):
        self.weather = provider

    def set_channels(self, roles):
        self.roles = roles

    def add_metered(self, metered):
        for run in metered:
            key = run.channel, run.step_minutes
            if changed := readings.news(self.runs.get(key), run, may_retract=False):
                self.runs[key] = readings.overlaid(self.runs.get(key), changed)

    def add_quantity(self, name, hours, values):
        pass

    def set_running(self, metered):
        self.running = metered

    def report(self, health):
        self.health[health.name] = health

    def retract(self, name):
        self.health.pop(name, None)


@pytest.fixture
def core():
    with StandIn() as stand_in:
        yield stand_in


@pytest.fixture
def hub(core, monkeypatch):
    monkeypatch.delenv("SUPERVISOR_TOKEN", raising=False)
    return Notebook(core.url)
