"""Loads whose future is known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.catalog import choice_named

BERLIN = Site(Calendar("Europe/Berlin", "DE"))
START = BERLIN.calendar.first_hour(date(2025, 1, 6))


def daily_wave(days, noise=0.0, start=START, name="household", seed=0):
    """From 0.5 kWh at 06:00 on the local clock to 1.5 kWh at 18:00."""
    clock = BERLIN.calendar.hour_of_day(start + np.arange(days * 24))
    scatter = noise * np.random.default_rng(seed).standard_normal(len(clock))
    return LoadSeries(name, start, 1 - 0.5 * np.sin(2 * np.pi * clock / 24) + scatter)


def with_values(series, first, end, value):
    """The series with `value` from its hour number `first` up to `end`."""
    kwh = series.kwh.copy()
    kwh[first:end] = value
    return replace(series, kwh=kwh)


def forecaster(name):
    choice = replace(choice_named(name), quick=True)
    if not choice.method.installed:
        pytest.skip(f"needs the {choice.method.extra} extra")
    return choice.forecaster()


def forecast(name, series, origins, hours=24, site=BERLIN, others=()):
    return predict(forecaster(name), Past.of_series(series, site, origins, others), hours)
