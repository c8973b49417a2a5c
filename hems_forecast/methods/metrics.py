"""These are the papers' error measures. Hours without a reading are left out; an undefined measure is NaN."""

import numpy as np

from hems_forecast.core.hours import Floats

_TOLERANCE = 0.05


def mae(actual: Floats, forecast: Floats) -> float:
    return _mean(np.abs(actual - forecast))


def rmse(actual: Floats, forecast: Floats) -> float:
    return _mean((actual - forecast) ** 2) ** 0.5


def nrmse(actual: Floats, forecast: Floats) -> float:
    """Divide the RMSE by the range of the outcomes, so one extreme hour decides it."""
    known = actual[~np.isnan(actual)]
    return _ratio(rmse(actual, forecast), float(np.ptp(known)) if len(known) else 0)


def mase(actual: Floats, forecast: Floats, yesterday: Floats) -> float:
    """Divide the MAE by that of "the same hour yesterday" on the same hours."""
    return _ratio(mae(actual, forecast), mae(actual, yesterday))


def within_5_percent(actual: Floats, forecast: Floats) -> float:
    """Give the share of hours missed by at most 5 %. At zero load only zero is a hit."""
    hit = np.abs(actual - forecast) <= _TOLERANCE * actual + 1e-9
    return _mean(np.where(np.isnan(actual), np.nan, hit))


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def _ratio(value: float, base: float) -> float:
    return value / base if base > 1e-7 else np.nan  # Loads are single precision, so "no error" is not 0.
