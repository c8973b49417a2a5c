"""Carry a thermostat's cycle into the first hours: a fridge that just ran will rest, then run again.

Each compressor has its own period, which the networks only half learn and an autoregression catches.
"""

import numpy as np

from hems_forecast.core.forecast import ON_KWH, Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.past import Past

_DAYS, _LAGS, _HOURS = 7, 4, 12
_CYCLING_BELOW = -0.2  # This limits the autocorrelation at half a period.
_MIN_ON_SHARE = 1 / 3
_RIDGE = 0.05


def with_cycles(forecast: Forecast, past: Past) -> Forecast:
    """Shift the forecasts of those appliances that are mostly on and swing about their usual day."""
    if not (appliances := past.is_appliance).any():
        return forecast
    shift = np.zeros_like(forecast.mean)
    shift[appliances, :_HOURS] = _swings(past[appliances].days(_DAYS))[:, : shift.shape[1]]
    return Forecast.from_knots(forecast.knots + shift[..., None], forecast.mean + shift, forecast.p_on)


def _swings(days: Floats) -> Floats:
    """Give the kWh by which the next hours will differ from the usual, by the Yule-Walker equations."""
    swing = nanstats.fill(days - nanstats.mean(days, 1)[:, None], 0).reshape(len(days), -1).astype(float)
    length, lags = swing.shape[1], np.arange(_LAGS)
    echo = np.column_stack([np.vecdot(swing[:, lag:], swing[:, : length - lag]) for lag in range(_LAGS + 1)])
    echo /= echo[:, :1] + 1e-12
    between_lags = echo[:, np.abs(lags[:, None] - lags)] + _RIDGE * np.eye(_LAGS)
    weights = np.linalg.solve(between_lags, echo[:, 1:, None])[..., 0]
    newest_first = swing[:, : -_LAGS - 1 : -1]
    for _ in range(_HOURS):
        newest_first = np.column_stack([np.vecdot(weights, newest_first[:, :_LAGS]), newest_first])
    cycling = (echo[:, 1:_LAGS].min(axis=1) < _CYCLING_BELOW) & ((days > ON_KWH).mean((1, 2)) > _MIN_ON_SHARE)
    return newest_first[:, _HOURS - 1 :: -1] * cycling[:, None]
