"""Simulated loads whose right forecast is known."""

from datetime import date

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site

BERLIN = Site(Calendar("Europe/Berlin", "DE"))
START = BERLIN.calendar.first_hour(date(2026, 1, 5))


def evening_home(days, noise=0.3, name="household", start=START, seed=0):
    """0.3 kWh an hour and 1.5 from 18:00 to 21:00, times lognormal noise with a median of 1."""
    clock = BERLIN.calendar.hour_of_day(np.arange(start, start + days * 24))
    shape = np.where((clock >= 18) & (clock < 21), 1.5, 0.3)
    return LoadSeries(name, start, shape * np.random.default_rng(seed).lognormal(0, noise, len(clock)))


def dryer(days, runs_a_week=2, seed=0):
    """Two hours of 2 kWh at a random time of day."""
    rng, kwh = np.random.default_rng(seed), np.zeros(days * 24)
    for day in np.arange(0, days, 7 / runs_a_week).astype(int):
        start = day * 24 + rng.integers(8, 21)
        kwh[start : start + 2] = 2
    return LoadSeries("dryer", START, kwh)


def write_csv(path, *series):
    rows = [
        f"{load.home},{load.name},{np.datetime64(hour, 'h')}:00:00Z,{kwh:.4f}"
        for load in series
        for hour, kwh in zip(load.hours.tolist(), load.kwh, strict=True)
    ]
    path.write_text("\n".join(["home,series,time,kwh", *rows]))
    return path
