"""Forecasts as pandas tables, for the commands' files and the Python API. The service never loads it."""

import numpy as np
import pandas as pd

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue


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


def forecast_series(
    kwh: pd.Series, hours: int, country: str | None, temp_c: pd.Series | None, appliance: bool
) -> pd.DataFrame:
    """See `hems_forecast.forecast`."""
    series = LoadSeries.from_hours("appliance" if appliance else HOUSEHOLD, *_hourly(kwh, "kwh")).trimmed()
    if not series.measured_hours:
        raise InputError("kwh has no readings: give at least one.")
    weather = Weather()
    if temp_c is not None:
        weather_hours, degrees = _hourly(temp_c, "temp_c")
        weather = Weather.from_hours(weather_hours, {"temp_c": degrees})
    zone = str(pd.DatetimeIndex(kwh.index).tz)
    [issued] = issue(
        default_forecaster(), [series], Site(Calendar(zone, country), weather), series.end, hours
    )
    rows = joined([forecast_rows(series, np.array([issued.start]), issued.forecast)])
    return rows.drop(columns=["home", "series", "origin"]).set_index("time").tz_convert(zone)


def _hourly(values: pd.Series, name: str) -> tuple[Ints, Floats]:
    if not isinstance(values.index, pd.DatetimeIndex) or values.index.tz is None:
        raise InputError(f"{name} needs an index of times with a zone: use tz_localize or tz_convert.")
    times = values.index.tz_convert("UTC").tz_localize(None)
    if times.has_duplicates or (times != times.floor("h")).any():
        raise InputError(f"{name} needs one value for each whole UTC hour: resample it in UTC first.")
    if not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"{name} must hold numbers: convert it with pandas.to_numeric.")
    return times.to_numpy("datetime64[h]").astype(np.int64), values.to_numpy(float, na_value=np.nan)


def _times(hours: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(hours.astype("datetime64[h]").astype("datetime64[us]"), tz="UTC")
