"""Give a real Core a year of a real home with simulated panels, and read the forecasts back from it.

Needs Linux, Mosquitto, iproute2, uv, Python 3.13 and ../shared/data/ampds. Everything runs in a
network namespace of its own, where there is nothing but loopback.
"""

from __future__ import annotations

import argparse
import json
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import requests

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, WEEK, hour_at, values_at
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.simulation import simulate_panels
from hems_forecast.service.importing import stored_energy
from hems_forecast.service.options import Options
from hems_forecast.service.store import records
from hems_forecast.service.store.database import FILE_NAME, Database
from scripts.checking import ROOT, check, make_venv, run, started
from scripts.real_core.instance import OUTDOOR_SENSOR, PATIENCE, Instance
from scripts.real_core.optimisers import Optimisers
from tests.mosquitto import Mosquitto, wait_for

DATA = ROOT.parent / "shared" / "data" / "ampds"
CORE_PACKAGES = ("homeassistant==2025.4.4", "paho-mqtt==2.1.0", "aiohasupervisor")
APPLIANCES = ("heat_pump", "dryer", "dishwasher", "fridge", "washing_machine")
DEVICES = {f"sensor.{name}_energy": name.replace("_", " ").capitalize() for name in APPLIANCES}
PREFIX = "sensor.hems_forecast_"
TARGET_SECONDS = 60
RECORDER_LIMIT = 16_384
NOON_UTC = 20
OUTDOORS_C = 10 + 4 * np.sin(np.arange(8 * WEEK) / 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core-python", type=Path, help="a Python with another release of Core installed")
    python = parser.parse_args().core_python or installed_core()
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        inside = [sys.executable, "-m", "scripts.real_core", "--core-python", python.absolute()]
        isolate = ["unshare", "--net", "--map-current-user", "--keep-caps"]
        sys.exit(subprocess.call([*isolate, *inside], cwd=ROOT))
    run("ip", "link", "set", "lo", "up")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder))
        place = json.loads((DATA / "set.json").read_text())
        optimisers = stack.enter_context(Optimisers())
        core = Instance(
            python, folder / "core", place["timezone"], place["country"], optimisers.configuration()
        )
        stack.callback(core.stop)
        year = furnish(core, broker.port)
        with service(core, broker, folder):
            check_forecasts(core, year)
            check_entities(core)
            check_history(folder / "data", year)
            check_surroundings(folder / "data", year[HOUSEHOLD].end)
            optimisers.check(core)
            check_recovery(core, broker, folder)


def installed_core() -> Path:
    python = ROOT / ".venv-core" / "bin" / "python"
    make_venv(python.parents[1], "3.13")
    run("uv", "pip", "install", "--quiet", "--python", python, *CORE_PACKAGES)
    return python


def furnish(core: Instance, broker_port: int) -> dict[str, LoadSeries]:
    core.start()
    core.onboard(broker_port)
    print(f"Importing a year into Core {core.call('get_config')['version']}, which takes minutes")
    year = last_year()
    use = year[HOUSEHOLD]
    panels = simulate_panels(use.start, len(use.kwh), noon_utc=NOON_UTC)
    net = use.kwh - panels.kwh
    flows = {
        "solar": panels,
        "bought": replace(use, kwh=net.clip(0)),
        "sold": replace(use, kwh=(-net).clip(0)),
    }
    for name, series in (flows | {name: year[name] for name in APPLIANCES}).items():
        core.import_statistics(f"sensor.{name}_energy", series)
    core.import_temperatures(use.end - len(OUTDOORS_C), OUTDOORS_C)
    core.add_solar_forecast(simulate_panels(use.end, 3 * DAY, noon_utc=NOON_UTC))
    core.save_dashboard(DEVICES)
    return year


def last_year() -> dict[str, LoadSeries]:
    """Give the data's last year, moved by whole weeks so that it ends now."""
    frame, now = pd.read_parquet(DATA / "load.parquet"), int(time.time() // SECONDS_PER_HOUR)
    shift = -((hour_at(frame["time"].max()) - now) // WEEK) * WEEK
    year = {}
    for name in (HOUSEHOLD, *APPLIANCES):
        rows = frame[frame["series"] == name]
        hours = np.array([hour_at(moment) for moment in rows["time"]]) + shift
        series = LoadSeries.from_hours(name, hours, rows["kwh"].to_numpy())
        year[name] = series.between(now - 365 * DAY, now)
    return year


def write_options(core: Instance, broker: Mosquitto, folder: Path, token_name: str) -> Path:
    login = {"url": core.url, "token": core.new_token(token_name)}
    path = folder / "hems.json"
    path.write_text(json.dumps({"home_assistant": login, "mqtt": {"host": broker.host, "port": broker.port}}))
    return path


@contextmanager
def service(core: Instance, broker: Mosquitto, folder: Path) -> Iterator[None]:
    options = write_options(core, broker, folder, "first")
    with started([sys.executable, "-m", "hems_forecast", "run", "--config", options], folder / "log"):
        yield


def check_forecasts(core: Instance, year: dict[str, LoadSeries]) -> None:
    def forecasts() -> dict[str, Any] | None:
        states = core.states()
        found = {name: states.get(f"{PREFIX}{name}_next_24h", {}) for name in year}
        hours = {len(state.get("attributes", {}).get("forecast", [])) for state in found.values()}
        return found if hours == {DAY} else time.sleep(0.5)

    start = time.monotonic()
    states = wait_for(forecasts, "forecasts in Core", PATIENCE)
    seconds = time.monotonic() - start
    print(f"{'':18}{'next 24 h':>10}{'p10':>7}{'p90':>7}{'last week':>11}  kWh a day")
    for name, state in states.items():
        kwh, usual, told = (
            float(state["state"]),
            np.nanmean(year[name].kwh[-WEEK:]) * DAY,
            state["attributes"],
        )
        print(f"{name:18}{kwh:10.2f}{told['p10']:7.2f}{told['p90']:7.2f}{usual:11.2f}  {told['model']}")
    check(seconds <= TARGET_SECONDS, f"six 24-hour forecasts were in Core {seconds:.1f} s after the start")


def check_entities(core: Instance) -> None:
    def ours() -> dict[str, Any]:
        return {entity: state for entity, state in core.states().items() if entity.startswith(PREFIX)}

    wait_for(lambda: all(one["state"] not in ("unknown", "unavailable") for one in ours().values()), "states")
    per_series = ("next_hour", "next_24h", "predictability")
    expected = {f"{name}_{sensor}" for name in (HOUSEHOLD, *APPLIANCES) for sensor in per_series}
    expected |= {f"{HOUSEHOLD}_{sensor}" for sensor in ("rest_of_today", "tomorrow", "peak_hour")}
    expected |= {"solar_next_24h", "solar_tomorrow", "grid_next_24h", "grid_import_tomorrow", "peak_import"}
    expected |= {"optimiser", "optimiser_p90", "optimiser_quarters", "optimiser_solar"}
    check({PREFIX + name for name in expected} <= ours().keys(), f"{len(ours())} sensors have a state")
    largest = max(len(json.dumps(state["attributes"])) for state in ours().values())
    check(largest < RECORDER_LIMIT, f"the largest attributes take {largest:,} bytes")
    statistics = [item["statistic_id"] for item in core.call("recorder/list_statistic_ids")]
    check(not any(one.startswith(PREFIX) for one in statistics), "none makes long-term statistics")
    switch = "switch.hems_forecast_away"
    for state in ("on", "off"):
        core.call("call_service", domain="switch", service=f"turn_{state}", target={"entity_id": switch})
        wait_for(lambda state=state: core.states()[switch]["state"] == state, f"the switch to be {state}")
    until_status("Weather", "weather.home")
    complaints = [line for line in core.log.read_text().splitlines() if "hems_forecast" in line]
    check(not complaints, f"Core's log has no complaint about them {' '.join(complaints)}")


def check_history(data_dir: Path, year: dict[str, LoadSeries]) -> None:
    with closing(Database(data_dir / FILE_NAME)) as database:
        home = stored_energy(database, Options(data_dir=data_dir), list(year), year[HOUSEHOLD].end)
    for name, series in year.items():
        after_a_gap = np.isnan(series.at(series.hours - 1))
        expected = np.where(after_a_gap, np.nan, series.kwh)
        stored = next(load for load in home.loads if load.name == name).as_metered().at(series.hours)
        is_same = np.allclose(stored, expected, atol=1e-4, equal_nan=True)
        check(
            is_same,
            f"{name}: {np.isfinite(stored).sum():,} stored hours equal the data, and none after a gap",
        )


def check_surroundings(data_dir: Path, end: int) -> None:
    until_status("Outdoor sensor", OUTDOOR_SENSOR)
    coming = simulate_panels(end + 2, DAY, noon_utc=NOON_UTC)
    with closing(Database(data_dir / FILE_NAME)) as database:
        for name, hours, expected in (
            ("outdoor_c", np.arange(end - len(OUTDOORS_C), end), OUTDOORS_C),
            ("solar_forecast_kwh", coming.hours, coming.kwh),
            ("cloud_pct", coming.hours, 80),
        ):
            start, values = records.read_quantity(database, name)
            check(np.allclose(values_at(values, start, hours), expected), f"the store has Core's {name}")


def check_recovery(core: Instance, broker: Mosquitto, folder: Path) -> None:
    def has_forecast() -> bool:
        return "forecast" in core.states().get(f"{PREFIX}{HOUSEHOLD}_next_24h", {}).get("attributes", {})

    core.revoke_token("first")
    until_status("Home Assistant", "refused the token")
    write_options(core, broker, folder, "second")
    until_status("Home Assistant", "Connected")
    core.stop()
    until_status("Home Assistant", "cannot be reached")
    core.start()
    until_status("Home Assistant", "Connected")
    check(wait_for(has_forecast, "the forecast", PATIENCE), "the sensors are back after Core's restart")
    broker.stop()
    wait_for(lambda: not has_forecast(), "Core to miss the broker")
    broker.start()
    check(wait_for(has_forecast, "the forecast", PATIENCE), "the sensors are back after the broker's restart")
    core.save_dashboard(dict(list(DEVICES.items())[1:]))
    gone = wait_for(lambda: not any(PREFIX + APPLIANCES[0] in one for one in core.states()), "it", PATIENCE)
    check(gone and has_forecast(), "a device taken off the dashboard has lost its sensors")


def until_status(name: str, words: str) -> None:
    def detail() -> str | None:
        sources = requests.get("http://127.0.0.1:8099/api/status", timeout=PATIENCE).json()["sources"]
        return next(
            (one["detail"] for one in sources if one["name"] == name and words in one["detail"]), None
        )

    print(f"ok    {name}: {wait_for(detail, f'{name} to say {words}', PATIENCE)}")


if __name__ == "__main__":
    main()
