"""This module lays forecasts out as pandas tables. The service never loads it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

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
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.engine import issue
from hems_forecast.forecasting.scores import BAND_LEVELS

_BAND = dict(zip(BAND_LEVELS, ("p10", "p50", "p90"), strict=True))
_HOUR = timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class ForecastTable:
    """These are the figures that are written of one series' forecasts, each as (origins, steps)."""

    columns: dict[str, Floats]

    @classmethod
    def of(cls, forecast: Forecast | DrawnForecast, is_appliance: bool = False) -> ForecastTable:
        """Tabulate one forecast or a batch. A signed series has no `mu` and `sigma`."""
        empty = np.full(forecast.mean.shape, np.nan)
        columns = {"mean": forecast.mean} | {name: forecast.quantile(level) for level, name in _BAND.items()}
        columns |= {"mu": empty, "sigma": empty, "p_on": empty}
        if isinstance(forecast, Forecast):
            columns["mu"], columns["sigma"] = forecast.lognormal()
            columns["p_on"] = forecast.p_on if is_appliance else empty
        return cls({name: np.atleast_2d(column) for name, column in columns.items()})

    @classmethod
    def stacked(cls, tables: Sequence[ForecastTable]) -> ForecastTable:
        return cls({name: np.vstack([table.columns[name] for table in tables]) for name in tables[0].columns})

    @property
    def mean(self) -> Floats:
        return self.columns["mean"]

    def quantile(self, level: float) -> Floats:
        return self.columns[_BAND[level]]

    def rows(self, home: str, series: str, origins: Ints, step_minutes: int = 60) -> pd.DataFrame:
        """Give one row for each step of each origin's forecast."""
        minutes, steps = 60 * origins, self.mean.shape[1]
        return pd.DataFrame(
            {
                "home": home,
                "series": series,
                "origin": _times(np.repeat(minutes, steps)),
                "time": _times((minutes[:, None] + step_minutes * np.arange(steps)).ravel()),
                **{name: column.ravel().astype(float) for name, column in self.columns.items()},
            }
        )


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Put all rows together, with `p_on` only if there is an appliance."""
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
    index = pd.DatetimeIndex(kwh.index)
    site = Site(Calendar(_zone_name(index), country), weather)
    [issued] = issue(default_forecaster(), [series], site, series.end, hours)
    rows = joined(
        [
            ForecastTable.of(issued.forecast, appliance).rows(
                series.home, series.name, np.array([issued.start])
            )
        ]
    )
    return rows.drop(columns=["home", "series", "origin"]).set_index("time").tz_convert(index.tz)


def _zone_name(index: pd.DatetimeIndex) -> str:
    """Name the index's zone as the IANA database does, also where it is a fixed offset or from dateutil."""
    zone = index.tz
    assert zone
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if found := re.search(r"zoneinfo/([\w/+-]+)", repr(zone)):
        return found[1]
    # These names count westwards. A UTC hour belongs to the local hour that it starts in.
    return f"Etc/GMT{-((index.max().utcoffset() or timedelta()) // _HOUR):+d}"


def _hourly(values: pd.Series, name: str) -> tuple[Ints, Floats]:
    if not isinstance(values.index, pd.DatetimeIndex) or values.index.tz is None:
        raise InputError(f"{name} needs an index of times with a zone: use tz_localize or tz_convert.")
    times = values.index.tz_convert("UTC").tz_localize(None)
    if times.has_duplicates or (times != times.floor("h")).any():
        raise InputError(f"{name} needs one value for each whole UTC hour: resample it in UTC first.")
    if not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"{name} must hold numbers: convert it with pandas.to_numeric.")
    return times.to_numpy("datetime64[h]").astype(np.int64), values.to_numpy(float, na_value=np.nan)


def _times(minutes: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(minutes.astype("datetime64[m]").astype("datetime64[us]"), tz="UTC")
