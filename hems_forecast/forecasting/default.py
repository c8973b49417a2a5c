"""The forecaster that users get unless they choose another."""

from functools import cache
from pathlib import Path

from hems_forecast.forecasting.baselines import MONTH_PROFILE, WEEK_MEAN
from hems_forecast.forecasting.blend import Blend
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.networks.network import Ensemble, Network, pretrained_paths
from hems_forecast.forecasting.networks.personal import PersonalModel, Succession


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    return blended(networks_of(personal_dir))


def blended(networks: Forecaster) -> Forecaster:
    """`networks`, backed by the simple profiles and calibrated."""
    name = "default" if networks.name == "pretrained" else networks.name
    return Blend(name, [networks, MONTH_PROFILE, WEEK_MEAN])


def networks_of(personal_dir: Path | None) -> Forecaster:
    """The home's own networks if `personal_dir` has them, else the shipped ones."""
    personal = PersonalModel.read(personal_dir) if personal_dir else None
    if personal is None:
        return pretrained_forecaster()
    return Succession(pretrained_forecaster(), personal.ensemble(), personal.trained_until)


@cache
def pretrained_forecaster() -> Forecaster:
    """The shipped networks alone."""
    return Ensemble("pretrained", [Network.load(path) for path in pretrained_paths()])
