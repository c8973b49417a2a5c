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
class Averaged:
    """This gives the average of two forecasters' quantiles, means and chances of being on."""

    name: str
    one: Forecaster
    other: Forecaster

    def forecast(self, past: Past, hours: int) -> Forecast:
        one, other = self.one.forecast(past, hours), self.other.forecast(past, hours)
        return Forecast(
            (one.knots + other.knots) / 2, (one.mean + other.mean) / 2, (one.p_on + other.p_on) / 2
        )


@dataclass(frozen=True)
class ByKind:
    name: str
    households: Forecaster
    appliances: Forecaster

    def forecast(self, past: Past, hours: int) -> Forecast:
        return forecast_each_by([self.households, self.appliances], past.is_appliance, past, hours)


def default_forecaster(personal_dir: Path | None = None) -> Forecaster:
    """Give the shipped networks, with the home's own in their place where `personal_dir` has better ones."""
    shipped = replace(pretrained_forecaster(), name="default")
    personal = PersonalModel.read(personal_dir) if personal_dir else None
    return personal.in_place_of(shipped) if personal else shipped


@cache
def pretrained_forecaster() -> ByKind:
    """Give the shipped networks, whatever a home has learnt.

    The data has so few real appliances that any pair of networks learns some of their chance events by
    heart. A second pair, which reads other features, evens that out.
    """
    main, second = (
        Ensemble("pretrained", [*map(Network.load, pretrained_paths(subfolder))])
        for subfolder in ("", "appliances")
    )
    return ByKind("pretrained", main, Averaged("pretrained", main, second))
