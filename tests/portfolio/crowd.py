"""Small simulated portfolios, and a quick way to forecast them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.simulation import (
    simulate_homes,
    simulate_panels,
    simulate_weather,
    with_simulated_sky,
)
from hems_forecast.core.site import Site
from hems_forecast.portfolio.forecast_file import moments
from hems_forecast.portfolio.reading.supply_points import SupplyPoint
from hems_forecast.portfolio.run import open_portfolio
from hems_forecast.portfolio.settings import Settings
from hems_forecast.sources.files.loads import HomeBatch

BERLIN = Calendar("Europe/Berlin", "DE")
FIRST_DAY = date(2025, 1, 13)
QUICK = Settings(model="week-mean", jobs=1)


def crowd(count=20, days=21, first=FIRST_DAY, seed=1):
    """The homes, their site and their properties."""
    start = BERLIN.first_hour(first)
    hours = BERLIN.first_hour(first + pd.Timedelta(days=days)) - start
    site = Site(BERLIN, simulate_weather(start, hours + 240))
    made = simulate_homes(count, start, hours, site, seed)
    homes = [LoadSeries(HOUSEHOLD, start, kwh, f"h{row}") for row, kwh in enumerate(made.kwh[HOUSEHOLD])]
    known = {**made.properties, "annual_kwh": made.kwh[HOUSEHOLD][:, :168].mean(axis=1) * 8766}
    return homes, site, pd.DataFrame(known, index=[home.home for home in homes])


def with_panels(homes, site):
    """Give the site with sunlight, and the homes as registers with panels on every second one."""
    sunny = replace(site, weather=with_simulated_sky(site.weather))
    made = simulate_panels(homes[0].start, len(homes[0].kwh), peak_kw=8).kwh
    nets = [home.kwh - made * (row % 2) for row, home in enumerate(homes)]
    points = [
        SupplyPoint(
            replace(home, kwh=net.clip(0)),
            replace(home, name="export", kwh=(-net).clip(0)) if row % 2 else None,
        )
        for row, (home, net) in enumerate(zip(homes, nets, strict=True))
    ]
    return points, sunny, np.array(nets)


def forecast(homes, site, customers=None, day=None, shared=(), problems=(), **settings):
    """The total and the groups, and the portfolio that made them."""
    batches = [HomeBatch(list(homes), list(problems))]
    with open_portfolio(
        batches, site, customers, replace(QUICK, **settings), shared=lambda: shared
    ) as portfolio:
        return portfolio.forecast(day), portfolio


def numbers(day):
    return np.array([day.band.mean, day.band.p10, day.band.p50, day.band.p90])


def write_readings(homes, path):
    parts = [
        pd.DataFrame({"home": home.home, "time": moments(home.hours), "kwh": home.kwh}) for home in homes
    ]
    pd.concat(parts).dropna().to_parquet(path, index=False)
    return path
