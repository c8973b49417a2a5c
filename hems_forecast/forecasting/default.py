"""This module gives the forecaster that users get unless they choose another."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.forecaster import Forecaster, forecast_each_by
from hems_forecast.forecasting.networks.network import Ensemble, Network, pretrained_paths
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.forecasting.past import Past


@dataclass(frozen=True)
class ShippedNetworks:
    """One pair of networks forecasts households, and another pair forecasts appliances."""

    name: str
    households: Ensemble
    appliances: Ensemble

    def forecast(self, past: Past, hours: int) -> Forecast:
        return forecast_each_by([self.households, self.appliances], past.is_appliance, past, hours)


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    """Give the shipped networks, with the home's own in their place where `personal_dir` has better ones."""
    shipped = replace(pretrained_forecaster(), name="default")
    personal = PersonalModel.read(personal_dir) if personal_dir else None
    return personal.in_place_of(shipped) if personal else shipped


@cache
def pretrained_forecaster() -> ShippedNetworks:
    """Give the shipped networks, whatever a home has learnt."""
    pairs = ([*map(Network.load, pretrained_paths(for_appliances))] for for_appliances in (False, True))
    return ShippedNetworks("pretrained", *(Ensemble("pretrained", pair) for pair in pairs))
