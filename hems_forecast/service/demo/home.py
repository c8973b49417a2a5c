"""This module runs the real service against a simulated home, whose meters and prices go on publishing."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from hems_forecast.core.hours import Hour
from hems_forecast.core.series import BASE_LOAD, GRID, HOUSEHOLD, SOLAR
from hems_forecast.service.clock import hour_of
from hems_forecast.service.demo.broker import embedded_broker, free_port
from hems_forecast.service.demo.simulated import CALENDAR, SimulatedHome, SimulatedWeather, simulated_prices
from hems_forecast.service.importing import LAST_IMPORT, import_series, import_weather
from hems_forecast.service.options import Options, WebOptions
from hems_forecast.service.runtime import Service
from hems_forecast.service.store.database import FILE_NAME, Database, put_state
from hems_forecast.sources.mqtt.connection import Broker, Connection

APPLIANCES = ("fridge", "dishwasher", "washing_machine", "heat_pump", "ev")
NAMES = (HOUSEHOLD, BASE_LOAD, *APPLIANCES)

_READING_SECONDS = 2
_PRICE_TOPIC = "simulated_home/prices"


@dataclass(frozen=True)
class Demo:
    broker: Broker
    web_url: str


@contextmanager
def running_demo(web_port: int | None) -> Iterator[Demo]:
    now = hour_of(time.time())
    home = SimulatedHome.around(now)
    with ExitStack() as stack:
        broker = stack.enter_context(embedded_broker())
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="hems-forecast-demo-")))
        options = _options(folder, broker, web_port or free_port(WebOptions().port))
        _store_history(options, home, now)
        stack.enter_context(_in_a_thread(lambda stop: _publish(broker, home, stop)))
        service = Service(options)
        service.start()
        stack.callback(service.stop)
        service.home.set_weather_provider(SimulatedWeather())
        stack.enter_context(_in_a_thread(service.step_until))
        yield Demo(broker, service.web_url)


def _options(folder: Path, broker: Broker, web_port: int) -> Options:
    roles = {GRID: "grid", SOLAR: "solar", **dict.fromkeys(APPLIANCES, "load")}
    return Options.model_validate(
        {
            "data_dir": folder,
            "timezone": CALENDAR.timezone,
            "country": CALENDAR.country,
            "personalise": False,
            "battery_kwh": 15,
            "mqtt": {"host": broker.host, "port": broker.port},
            "web": {"port": web_port},
            "prices": {"topic": _PRICE_TOPIC, "unit": "EUR/kWh", "feed_in": 0.08},
            "loads": [
                {"name": name, "topic": _topic(name), "unit": "W", "role": role, "deferrable": name == "ev"}
                for name, role in roles.items()
            ],
        }
    )


def _store_history(options: Options, home: SimulatedHome, now: Hour) -> None:
    import_series(options, [one.before(now) for one in (*home.loads, home.panels)], now)
    import_weather(options, home.weather)
    # The user did not make this import, so the page must not offer to undo it.
    with closing(Database(options.data_dir / FILE_NAME)) as database, database.transaction() as connection:
        put_state(connection, {LAST_IMPORT: None})


def _topic(name: str) -> str:
    return f"simulated_home/{name}/power"


def _publish(broker: Broker, home: SimulatedHome, stop: threading.Event) -> None:
    meters, priced_in = Connection(broker), None
    meters.start()
    while not stop.wait(_READING_SECONDS if priced_in else 0.1):
        if not meters.connected:
            continue
        if (hour := hour_of(time.time())) != priced_in:
            meters.publish(_PRICE_TOPIC, json.dumps(simulated_prices(hour)), retain=True, qos=0)
            priced_in = hour
        for name, watts in home.watts(hour).items():
            meters.publish(_topic(name), f"{watts:.1f}", retain=False, qos=0)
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
