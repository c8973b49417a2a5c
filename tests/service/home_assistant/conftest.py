import numpy as np
import pytest

from hems_forecast.service.names import series_key
from hems_forecast.service.options import Options
from tests.home_assistant import TOKEN, StandIn
from tests.portfolio.exchange.conftest import certificate  # noqa: F401
from tests.service.harness import NOON


class Notebook:
    """A hub that only writes down what it is told."""

    def __init__(self, url):
        self._url, self.now = url, NOON + 20
        self.place = self.broker = self.weather = self.loads = None
        self.hours, self.health = {}, {}
        self.configure()

    def configure(self, home_assistant=(), **options):
        login = {"url": self._url, "token": TOKEN} | dict(home_assistant)
        self.options = Options.model_validate({"home_assistant": login, **options})

    def kwh(self, name, start, end):
        hours = self.hours.get(series_key(name), {})
        return np.array([hours.get(hour, np.nan) for hour in range(start, end)])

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

    def set_weather_provider(self, provider):
        self.weather = provider

    def add_hours(self, series):
        for one in series:
            known = ~np.isnan(one.kwh)
            self.hours.setdefault(one.name, {}).update(zip(one.hours[known], one.kwh[known], strict=True))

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
