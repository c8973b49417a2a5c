"""This module forecasts with networks of format 2."""

from collections.abc import Callable

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v2.features import Features
from hems_forecast.forecasting.networks.v2.head import LEVELS, decode
from hems_forecast.forecasting.past import Past

_OFTEN_IDLE, _NEARLY_IDLE = 0.3, 0.02  # These are shares of the hours and of the load's scale.
# Training counts calm loads for more, and one day does not show how calm a load is. So ranges from a
# short history come out too narrow. This figure gave 80 % inside the band on validation homes.
_FIRST_DAY_WIDENING = 0.05


def forecast(run: Callable[[dict[str, Floats]], Floats], past: Past, hours: int) -> Forecast:
    """Average the networks whose raw outputs `run` stacks."""
    features = Features.of(past, hours)
    window = features.window
    knots, mean, log_odds = decode(run(features.inputs), features.anchors, features.spread)
    knots = np.sort(knots.mean(axis=0))
    median, days_known = knots[..., LEVELS == 0.5], window.known.sum(axis=(1, 2), keepdims=True) / DAY
    knots += _FIRST_DAY_WIDENING / np.maximum(days_known, 1) * (knots - median)
    # A load that idles at one exact level gets that very level, which a network can only come near.
    knots = np.where((window.floor_share > _OFTEN_IDLE) & (knots < _NEARLY_IDLE), 0, knots)
    return Forecast(
        np.maximum(window.floor + window.scale * knots, 0),
        np.maximum(window.floor + window.scale * mean.mean(axis=0)[..., None], 0)[..., 0],
        (1 + np.tanh(log_odds / 2).mean(axis=0)) / 2,
    )
