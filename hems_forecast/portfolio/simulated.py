"""This module writes a retailer's files for simulated homes, for the demo and the scale benchmark."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY, Bools, Floats
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.portfolio.forecast_file import moments

CALENDAR = Calendar("Europe/Berlin", "DE")
_IN_A_FILE = 2000
_YEAR = 365 * DAY
_LATE_SHARE, _NEW_SHARE, _HOLE_SHARE = 0.03, 0.05, 0.003


@dataclass(frozen=True)
class SimulatedFiles:
    readings: Path
    homes: Path
    weather: Path


def write_simulated(folder: Path, count: int, days: int, today: date, seed: int = 0) -> SimulatedFiles:
    """Write readings up to 09:00 `today`, with holes, late meters and customers who join tomorrow.

    Many homes get a folder of Parquet files, and few a single one.
    """
    readings = folder / ("readings" if count > _IN_A_FILE else "readings.parquet")
    files = SimulatedFiles(readings, folder / "homes.csv", folder / "weather.csv")
    hours = days * DAY
    start = CALENDAR.first_hour(today, time(9)) - hours
    site = Site(CALENDAR, simulate_weather(start, hours + 3 * DAY))
    weather = {"time": moments(site.weather.hours), "temp_c": site.weather.at(site.weather.hours).round(1)}
    pd.DataFrame(weather).to_csv(files.weather, index=False)
    random, times = np.random.default_rng(seed), pa.array(moments(start + np.arange(hours)))
    for first in range(0, count, _IN_A_FILE):
        names = [f"sim-{number:06}" for number in range(first, min(first + _IN_A_FILE, count))]
        homes = simulate_homes(len(names), start, hours, site, int(random.integers(2**32)))
        kwh, new = homes.kwh[HOUSEHOLD], random.random(len(names)) < _NEW_SHARE
        known = {
            "area": random.choice(["north", "south", "west"], len(names)),
            "join": np.where(new, str(today + timedelta(days=1)), ""),
            "annual_kwh": np.round(kwh.mean(axis=1) * _YEAR * random.lognormal(0, 0.15, len(names)), -1),
        }
        listed = pd.DataFrame({"home": names, **known, **homes.properties})
        listed.to_csv(files.homes, mode="a" if first else "w", header=not first, index=False)
        home, hour = np.nonzero(_delivered(kwh, random) & ~new[:, None])
        rows = {
            "home": pa.array(names).take(home),
            "time": times.take(hour),
            "kwh": kwh[home, hour].round(3).astype(np.float32),
        }
        path = readings / f"part-{first // _IN_A_FILE:05}.parquet" if count > _IN_A_FILE else readings
        path.parent.mkdir(exist_ok=True)
        pq.write_table(pa.table(rows), path, row_group_size=len(names) * hours)
    return files


def _delivered(kwh: Floats, random: np.random.Generator) -> Bools:
    homes, hours = kwh.shape
    late_by = np.where(random.random(homes) < _LATE_SHARE, random.integers(DAY, 4 * DAY, homes), 0)
    return (np.arange(hours) < hours - late_by[:, None]) & (random.random(kwh.shape) > _HOLE_SHARE)
