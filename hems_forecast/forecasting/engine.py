"""The service, the commands and the backtest all get their forecasts through this module."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Bools, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import FALLBACK, MEMORY_DAYS
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster, Succession, forecast_each_by
from hems_forecast.forecasting.past import Past


@dataclass(frozen=True)
class Issued:
    """This is one series' forecast from `start`, with what it rests on."""

    series: str
    home: str
    is_appliance: bool
    start: Hour
    model: str
    history_days: float
    forecast: Forecast


def has_a_day(past: Past) -> Bools:
    """Tell which cases have the 24 recent readings that a model needs."""
    return (~np.isnan(past.loads(MEMORY_DAYS * DAY))).sum(axis=1) >= DAY


def predict(forecaster: Forecaster, past: Past, hours: int) -> Forecast:
    """Forecast every case; those with under a day of readings get the wide fallback."""
    if not 1 <= hours <= MAX_HOURS:
        raise InputError(f"A forecast covers 1 to {MAX_HOURS} hours, not {hours}.")
    return forecast_each_by([FALLBACK, forecaster], has_a_day(past), past, hours)


def name_for(forecaster: Forecaster, series: LoadSeries) -> str:
    """Name the model that forecasts a series, since a personal model may serve only some."""
    if isinstance(forecaster, Succession) and not forecaster.serves(series.name):
        return forecaster.earlier.name
    return forecaster.name


def issue(
    forecaster: Forecaster, series: Sequence[LoadSeries], site: Site, start: Hour, hours: int
) -> list[Issued]:
    """Forecast several series from the same hour."""
    past = Past.of_many(series, site, start)
    forecasts, ready = predict(forecaster, past, hours), has_a_day(past)
    return [
        Issued(
            series=load.name,
            home=load.home,
            is_appliance=load.is_appliance,
            start=start,
            model=name_for(forecaster, load) if ready[case] else FALLBACK.name,
            history_days=past.history(case).measured_hours / DAY,
            forecast=forecasts[case],
        )
        for case, load in enumerate(series)
    ]
