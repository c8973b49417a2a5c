"""Forecasts as the rows of the files that `forecast` and `backtest` write."""

import numpy as np
import pandas as pd

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Ints
from hems_forecast.core.series import LoadSeries


def forecast_rows(series: LoadSeries, origins: Ints, forecast: Forecast) -> pd.DataFrame:
    """One row for each hour of each origin's forecast; `p_on` is empty for a household."""
    hours = forecast.mean.shape[-1]
    mu, sigma = forecast.lognormal()
    values = {
        "mean": forecast.mean,
        "p10": forecast.quantile(0.1),
        "p50": forecast.quantile(0.5),
        "p90": forecast.quantile(0.9),
        "mu": mu,
        "sigma": sigma,
        "p_on": forecast.p_on if series.is_appliance else np.full_like(mu, np.nan),
    }
    return pd.DataFrame(
        {
            "home": series.home,
            "series": series.name,
            "origin": _times(np.repeat(origins, hours)),
            "time": _times((origins[:, None] + np.arange(hours)).ravel()),
            **{name: column.ravel().astype(float) for name, column in values.items()},
        }
    )


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """All rows together, with `p_on` only if there is an appliance."""
    rows = pd.concat(parts, ignore_index=True)
    return rows if rows["p_on"].notna().any() else rows.drop(columns="p_on")


def _times(hours: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(hours.astype("datetime64[h]").astype("datetime64[us]"), tz="UTC")
