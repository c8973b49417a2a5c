from datetime import date

import numpy as np

from hems_forecast.cli.outputs import write_table
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.engine import issue
from hems_forecast.portfolio.forecast_file import to_table
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast, with_total

ZONE = "Europe/Amsterdam"
CALENDAR = Calendar(ZONE)
ORDINARY, SHORT, LONG = date(2026, 12, 21), date(2027, 3, 28), date(2027, 10, 31)
UFTP = [
    *("--format", "uftp", "--timezone", ZONE, "--congestion-point", "871685900012636543"),
    *("--sender-domain", "aggregator.example", "--recipient-domain", "dso.example"),
]


def day_forecast(day=ORDINARY, zone=ZONE, group=TOTAL, kwh=None):
    """By default 12 kWh in the first hour, and a little more in each one after."""
    hours = Calendar(zone).hours_of(day)
    mean = with_total(12 + 0.3337 * np.arange(len(hours)) if kwh is None else np.asarray(kwh))
    return DayForecast(group, hours.start - 15, hours.start, Band(mean, 0.8 * mean, 0.98 * mean, 1.25 * mean))


def forecast_file(folder, *days):
    path = folder / "forecast.csv"
    write_table(to_table(days or [day_forecast()]), path)
    return path


def household(start, level=0.4, days=20):
    """A home's forecast from `start`, its history and its calendar: what `Sharer.share` takes."""
    kwh = level * np.random.default_rng(0).lognormal(0, 0.3, round(days * DAY))
    history = LoadSeries(HOUSEHOLD, start - len(kwh), kwh)
    return issue(MONTH_PROFILE, [history], Site(CALENDAR), start, 48)[0], history, CALENDAR
