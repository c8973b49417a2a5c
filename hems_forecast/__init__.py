"""This package forecasts loads with honest ranges. This module is its whole Python API."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from hems_forecast.core.errors import HemsError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["HemsError", "__version__", "forecast"]
__version__ = "0.2.0"

# ONNX Runtime reports its use to Microsoft unless this is set before it loads.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def forecast(
    kwh: pd.Series,
    *,
    hours: int = 24,
    country: str | None = None,
    temp_c: pd.Series | None = None,
    appliance: bool = False,
) -> pd.DataFrame:
    """Forecast the hours after the last value of `kwh`.

    `kwh` and `temp_c` are indexed by the start of each hour, in the home's time zone; hours may be
    missing. The result is indexed likewise, with the columns mean, p10, p50, p90, mu and sigma, and
    p_on for an appliance. Raises `HemsError` for input that cannot be used.
    """
    from hems_forecast.forecasting.frames import forecast_series  # The service must not load pandas.

    return forecast_series(kwh, hours, country, temp_c, appliance)
