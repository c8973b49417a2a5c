"""Measure the CPU time of personalising, of `backtest` and of a large service, on simulated homes.

It needs Linux and Mosquitto: python -m benchmarks.speed [personalising] [backtest] [service]
"""

import resource
import subprocess
import sys
import threading
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.service.clock import hour_of
from hems_forecast.service.importing import import_series
from hems_forecast.service.options import Options
from hems_forecast.training.launch import personalise
from tests.mosquitto import Mosquitto
from tests.service.harness import Subscriber, service_process, settings

CALENDAR = Calendar("Europe/Berlin", "DE")
START, YEAR = CALENDAR.first_hour(date(2024, 1, 1)), 365 * DAY
SITE = Site(CALENDAR, simulate_weather(START, 2 * YEAR))


def simulated_series(count: int, hours: int) -> list[LoadSeries]:
    homes = simulate_homes(count, START, hours, SITE, fully_equipped=True)
    series = [
        replace(load, name=f"{load.name}_{home}") for home in range(count) for load in homes.series(home)
    ]
    return series[:count]


def children_cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def time_personalising(folder: Path) -> str:
    """Train on ten series with the two years that the service reads at most."""
    series, started = simulated_series(10, 2 * YEAR), children_cpu_seconds()
    outcome = personalise(series, SITE, series[0].end, folder, threading.Event())
    seconds, child = children_cpu_seconds() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return f"10 series: {seconds:.0f} s, {child.ru_maxrss * 1024 / 1e6:.0f} MB. {outcome.detail}"


def time_backtest(folder: Path) -> str:
    """Time the whole command: starting, reading, the three baselines, scoring and writing."""
    readings, weather, out = (folder / f"{name}.parquet" for name in ("readings", "weather", "out"))
    times = pd.to_datetime(np.arange(START, START + YEAR), unit="h", utc=True)
    loads = [
        pd.DataFrame({"series": it.name, "time": times, "kwh": it.kwh}) for it in simulated_series(20, YEAR)
    ]
    pd.concat(loads, ignore_index=True).to_parquet(readings)
    pd.DataFrame({"time": times, "temp_c": SITE.weather.values["temp_c"][:YEAR]}).to_parquet(weather)
    command = [sys.executable, "-m", "hems_forecast", "backtest", str(readings), "--out", str(out)]
    command += ["--weather", str(weather), "--timezone", CALENDAR.timezone, "--country", "DE"]
    started = children_cpu_seconds()
    subprocess.run(command, check=True, capture_output=True)
    seconds, forecasts = children_cpu_seconds() - started, len(pd.read_parquet(out)) // DAY
    return f"{forecasts:,} forecasts in {seconds:.1f} s: {forecasts / seconds:,.0f} a second"


def time_service(folder: Path) -> str:
    """Start the service on 200 series with a year each, and wait until all have their predictability."""
    now = hour_of(time.time())
    series = [LoadSeries(one.name, now - YEAR, one.kwh) for one in simulated_series(200, YEAR)]
    import_series(Options.model_validate(settings(folder, None)), series, now)
    loads = [{"name": one.name, "topic": f"meters/{one.name}", "field": "w", "unit": "W"} for one in series]
    with (
        Mosquitto(folder) as broker,
        Subscriber(broker.port, ["hems_forecast/predictability/#"]) as heard,
        service_process(folder, broker.port, loads=loads) as child,
    ):
        while not all(f"hems_forecast/predictability/{one.name}" in heard.texts for one in series):
            if child.poll() is not None:
                raise SystemExit("The service stopped.")
            time.sleep(0.1)
        process = psutil.Process(child.pid)
        return (
            f"200 series: {sum(process.cpu_times()[:2]):.1f} s, then {process.memory_info().rss / 1e6:.0f} MB"
        )


def main() -> None:
    # Personalising comes first, since the peak memory on record is that of any child so far.
    parts = {"personalising": time_personalising, "backtest": time_backtest, "service": time_service}
    for name in sys.argv[1:] or parts:
        with TemporaryDirectory() as folder:
            print(f"{name}, in CPU time: {parts[name](Path(folder))}", flush=True)


if __name__ == "__main__":
    main()
