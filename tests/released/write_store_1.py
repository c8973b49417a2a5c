"""This script wrote store_1.zip. Run it only on a checkout of d82b1dd, whose modules it imports.

The readings are simulated. The backup is a day older than the store, as a weekly copy would be.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.service.options import Options
from hems_forecast.service.runtime import Service
from tests.mosquitto import free_port

START = 500_003
LOADS = [
    {"name": "mains", "topic": "mains", "unit": "W", "role": "grid"},
    {"name": "pv", "topic": "pv", "unit": "W", "role": "solar"},
    {"name": "Fridge", "topic": "fridge", "unit": "kWh"},
]


def main(archive):
    folder, now = Path(tempfile.mkdtemp()), [START * 3600.0]
    weather = simulate_weather(START - 480, 600)
    site = Site(Calendar("Europe/Berlin", "DE"), weather)
    home, fridge, *_ = simulate_homes(1, START - 480, 600, site).series(0)
    given = {"timezone": "Europe/Berlin", "personalise": False, "loads": LOADS}
    nowhere = {"mqtt": {"host": "127.0.0.1", "port": free_port()}, "web": {"port": free_port()}}
    service = Service(Options.model_validate({"data_dir": folder, **given, **nowhere}), lambda: now[0])
    service.import_series([home.before(START), fridge.before(START)])
    service.start()
    service._history.add_weather(weather)
    service._history.remember("away", [[START - 300, START - 280]])
    count = 100.0
    for minute in range(30 * 60 + 21):
        hour, now[0] = np.array(START + minute // 60), START * 3600.0 + minute * 60
        sun = 2.0 * (9 <= hour % 24 < 14)
        for topic, value in (("mains", 1000 * (home.at(hour) - sun)), ("pv", 1000 * sun), ("fridge", count)):
            service.on_message(topic, str(float(value)).encode(), False)
        count += float(fridge.at(hour)) / 60
        while service.step():
            pass
    hours = np.arange(START - 480, START + 30)
    shown = {view.key: view.history.at(hours).round(6).tolist() for view in service.snapshot().series}
    issued = {key: service._history.forecasts(key, 0).round(6).tolist() for key in shown}
    expected = {"now": now[0], "first_hour": START - 480, "kwh": shown, "forecasts": issued, "options": given}
    service.stop()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for name in ("store.sqlite", "store.sqlite.backup"):
            packed.write(folder / name, name)
        packed.writestr("expected.json", json.dumps(expected))


if __name__ == "__main__":
    main(sys.argv[1])
