"""This module gives the forecaster that users get unless they choose another."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.networks.network import Ensemble, Network, pretrained_paths
from hems_forecast.forecasting.networks.personal import PersonalModel


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    """Give the shipped networks, with the home's own in their place where `personal_dir` has better ones."""
    shipped = replace(pretrained_forecaster(), name="default")
    personal = PersonalModel.read(personal_dir) if personal_dir else None
    return personal.in_place_of(shipped) if personal else shipped


@cache
def pretrained_forecaster() -> Ensemble:
    """Give the shipped networks, whatever a home has learnt."""
    return Ensemble("pretrained", [Network.load(path) for path in pretrained_paths()])
