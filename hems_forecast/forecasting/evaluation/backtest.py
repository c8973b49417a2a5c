"""A backtest makes one forecast a day over a series' history, each from earlier data only."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time, timedelta

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.past import Past


@dataclass(frozen=True)
class Plan:
    """A plan says when a backtest forecasts, and how far."""

    warmup_days: int = 14
    last_days: int | None = None
    at: time = time.min
    hours: int = DAY

    def origins(self, series: LoadSeries, calendar: Calendar) -> Ints:
        """Give every day's `at` from the end of the warm-up to the last reading."""
        series = series.trimmed()
        first, last = calendar.date_of(series.start), calendar.date_of(series.end)
        if self.last_days and (last - first).days > self.last_days:
            first = last - timedelta(days=self.last_days)
        days = (first + timedelta(days=number) for number in range((last - first).days + 1))
        origins = np.array([calendar.first_hour(day, self.at) for day in days])
        origins = origins[(origins >= series.start + self.warmup_days * DAY) & (origins < series.end)]
        return origins[-self.last_days :] if self.last_days else origins


@dataclass(frozen=True)
class Backtest:
    """This holds the forecasts and what happened, both as (origins, hours)."""

    series: LoadSeries
    origins: Ints
    forecast: Forecast
    actual: Floats


def backtest(
    forecaster: Forecaster, series: LoadSeries, site: Site, plan: Plan, others: Sequence[LoadSeries] = ()
) -> Backtest:
    past = Past.of_series(series, site, plan.origins(series, site.calendar), others)
    forecast = predict(forecaster, past, plan.hours)
    return Backtest(series, past.origins, forecast, series.at(past.targets(plan.hours)))
