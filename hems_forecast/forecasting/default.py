"""The forecaster that users get unless they choose another."""

from functools import cache
from pathlib import Path

from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.network import Ensemble, Network, pretrained_paths
from hems_forecast.forecasting.personal import PersonalModel


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    """The networks (the home's own if `personal_dir` has them), blended and calibrated."""
    return networks_of(personal_dir)


def networks_of(personal_dir: Path | None) -> Forecaster:
    personal = PersonalModel.read(personal_dir) if personal_dir else None
    return personal.succeeding(pretrained_forecaster()) if personal else pretrained_forecaster()


@cache
def pretrained_forecaster() -> Forecaster:
    """The shipped networks alone."""
    return Ensemble("pretrained", [Network.load(path) for path in pretrained_paths()])
