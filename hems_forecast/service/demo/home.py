"""A simulated home with history, whose meters go on publishing, and the real service listening to them."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.service.clock import hour_of
from hems_forecast.service.demo.broker import embedded_broker, free_port
from hems_forecast.service.importing import import_series, import_weather
from hems_forecast.service.options import Options, WebOptions
from hems_forecast.service.runtime import Service
from hems_forecast.sources.mqtt.connection import Broker, Connection

CALENDAR = Calendar("Europe/Berlin", "DE")
NAMES = (HOUSEHOLD, BASE_LOAD, "fridge", "dishwasher", "washing_machine", "heat_pump", "ev")

_HISTORY_HOURS, _FUTURE_HOURS = 10 * WEEK, 4 * WEEK
_READING_SECONDS = 2
_SEED = 4


@dataclass(frozen=True)
class Demo:
    broker: Broker
    web_url: str


class _SimulatedWeather:
    name = "a simulation"

    def fetch(self, now: float) -> Weather:
        return simulate_weather(hour_of(now), 3 * DAY)


@contextmanager
def running_demo(web_port: int | None) -> Iterator[Demo]:
    now = hour_of(time.time())
    span = now - _HISTORY_HOURS, _HISTORY_HOURS + _FUTURE_HOURS
    site = Site(CALENDAR, simulate_weather(*span))
    loads = simulate_homes(1, *span, site, _SEED, fully_equipped=True).series(0)
    with ExitStack() as closing:
        broker = closing.enter_context(embedded_broker())
        folder = Path(closing.enter_context(TemporaryDirectory(prefix="hems-forecast-demo-")))
        options = _options(folder, broker, web_port or free_port(WebOptions().port), loads)
        import_series(options, [load.before(now) for load in loads], now)
        import_weather(options, site.weather)
        service = Service(options)
        service.start()
        closing.callback(service.stop)
        service.home.set_weather_provider(_SimulatedWeather())
        closing.enter_context(_in_a_thread(service.step_until))
        closing.enter_context(_in_a_thread(lambda stop: _publish_readings(broker, loads, stop)))
        yield Demo(broker, service.web_url)


def _options(folder: Path, broker: Broker, web_port: int, loads: Sequence[LoadSeries]) -> Options:
    return Options.model_validate(
        {
            "data_dir": folder,
            "timezone": CALENDAR.timezone,
            "country": CALENDAR.country,
            "personalise": False,
            "mqtt": {"host": broker.host, "port": broker.port},
            "web": {"port": web_port},
            "loads": [
                {"name": load.name, "topic": _topic(load), "unit": "W", "deferrable": load.name == "ev"}
                for load in loads
            ],
        }
    )


def _topic(load: LoadSeries) -> str:
    return f"simulated_home/{load.name}/power"


def _publish_readings(broker: Broker, loads: Sequence[LoadSeries], stop: threading.Event) -> None:
    meters = Connection(broker)
    meters.start()
    while not stop.wait(_READING_SECONDS if meters.connected else 0.1):
        hour = np.array(hour_of(time.time()))
        for load in loads:
            meters.publish(_topic(load), f"{load.at(hour) * 1000:.1f}", retain=False, qos=0)
    meters.stop()


@contextmanager
def _in_a_thread(work: Callable[[threading.Event], None]) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=work, args=[stop], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
