"""How fast `backtest` is, and what personalising costs, on simulated homes. Needs Linux.

python -m benchmarks.speed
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

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.training.launch import personalise

CALENDAR = Calendar("Europe/Berlin", "DE")
START, YEAR = CALENDAR.first_hour(date(2024, 1, 1)), 365 * DAY
SITE = Site(CALENDAR, simulate_weather(START, 2 * YEAR))


def simulated_series(count: int, hours: int) -> list[LoadSeries]:
    homes = simulate_homes(count, START, hours, SITE, fully_equipped=True)
    series = [
        replace(load, name=f"{load.name}_{home}") for home in range(count) for load in homes.series(home)
    ]
    return series[:count]


def time_personalising(folder: Path) -> str:
    """Ten series with the two years that the service reads at most."""
    series, started = simulated_series(10, 2 * YEAR), time.perf_counter()
    outcome = personalise(series, SITE, series[0].end, folder, threading.Event())
    seconds, child = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return f"{seconds:.0f} s, {child.ru_maxrss * 1024 / 1e6:.0f} MB. {outcome.detail}"


def time_backtest(folder: Path) -> str:
    """The whole command: starting, reading, the three baselines, scoring and writing."""
    readings, weather, out = (folder / f"{name}.parquet" for name in ("readings", "weather", "out"))
    times = pd.to_datetime(np.arange(START, START + YEAR), unit="h", utc=True)
    loads = [
        pd.DataFrame({"series": it.name, "time": times, "kwh": it.kwh}) for it in simulated_series(20, YEAR)
    ]
    pd.concat(loads, ignore_index=True).to_parquet(readings)
    pd.DataFrame({"time": times, "temp_c": SITE.weather.values["temp_c"][:YEAR]}).to_parquet(weather)
    command = [sys.executable, "-m", "hems_forecast", "backtest", str(readings), "--out", str(out)]
    command += ["--weather", str(weather), "--timezone", CALENDAR.timezone, "--country", "DE"]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    seconds, forecasts = time.perf_counter() - started, len(pd.read_parquet(out)) // DAY
    return f"{forecasts:,} forecasts in {seconds:.1f} s: {forecasts / seconds:,.0f} a second"


def main() -> None:
    with TemporaryDirectory() as folder:
        # First, since the peak memory on record is that of any child so far.
        print("Personalising 10 series:", time_personalising(Path(folder)), flush=True)
        print("Backtest of 20 series over a year:", time_backtest(Path(folder)))


if __name__ == "__main__":
    main()
