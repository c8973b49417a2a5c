"""This module forecasts with networks of format 1."""

from collections.abc import Callable

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.networks.v1.cycles import with_cycles
from hems_forecast.forecasting.networks.v1.features import Features
from hems_forecast.forecasting.networks.v1.head import decode
from hems_forecast.forecasting.past import Past

_OFTEN_IDLE, _NEARLY_IDLE = 0.3, 0.02  # These are shares of the hours and of the load's scale.


def forecast(run: Callable[[dict[str, Floats]], Floats], past: Past, hours: int) -> Forecast:
    """Average the networks whose raw outputs `run` stacks."""
    features = Features.of(past, hours)
    knots, mean, log_odds = decode(run(features.inputs), features.inputs["ahead"])
    floor, scale, knots = features.floor[:, None], features.scale[:, None], knots.mean(axis=0)
    # A load that idles at one exact level gets that very level, which a network can only come near.
    knots = np.where((features.floor_share[:, None, None] > _OFTEN_IDLE) & (knots < _NEARLY_IDLE), 0, knots)
    averaged = Forecast(
        np.maximum(floor[..., None] + scale[..., None] * knots, 0),
        np.maximum(floor + scale * mean.mean(axis=0), 0),
        (1 + np.tanh(log_odds / 2).mean(axis=0)) / 2,
    )
    return with_cycles(averaged, past)
