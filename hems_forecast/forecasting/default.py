"""The forecaster that users get unless they choose another."""

from pathlib import Path

from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.forecaster import Forecaster


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    return MONTH_PROFILE


def pretrained_forecaster() -> Forecaster:
    return MONTH_PROFILE
