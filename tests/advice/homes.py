"""Prospects and tariffs whose right advice can be worked out by hand."""

import numpy as np

from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.prices import Prices
from tests.loads import START

NOW = START * 4  # This is midnight in Berlin.


def by_hour(usual, **spans):
    """Give 48 hours. `h02_05=0.1` sets the hours from 02:00 up to 05:00 of both days."""
    day = np.full(24, float(usual))
    for span, value in spans.items():
        day[int(span[1:3]) : int(span[4:])] = value
    return np.tile(day, 2)


def forecast(kwh, sigma=1e-6):
    return Forecast.from_lognormal(np.log(kwh + 1e-9) - sigma**2 / 2, np.full(len(kwh), sigma))


def prospect(use=0.5, solar=None, sigma=1e-6):
    panels = None if solar is None else forecast(solar, sigma)
    return Prospect.of(START, forecast(np.broadcast_to(use, 48), sigma), panels)


def tariff(hourly, feed_in=0.0, days_before=0, currency="EUR"):
    return Tariff(Prices(NOW - 96 * days_before, np.repeat(hourly, 4), currency), feed_in)
