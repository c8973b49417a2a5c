"""This module holds one ARIMA model, which statsmodels estimates and filters."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from statsmodels.tsa.statespace import kalman_filter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hems_forecast.core.hours import Floats, Ints

Order: TypeAlias = tuple[int, int, int]

_MAX_ITERATIONS = 30
_KEEP_STATES_ONLY = kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_PREDICTED_MEAN


@dataclass(frozen=True, eq=False)
class Arima:
    """With a `season`, the seasonal part is (0, 1, 1), as in Alberg and Last."""

    order: Order
    season: int | None
    centre: float
    spread: float
    parameters: Floats

    @classmethod
    def fitted(cls, values: Floats, order: Order, season: int | None) -> "Arima":
        centre, spread = float(values.mean()), float(values.std()) or 1.0
        # Differencing beforehand halves the state, which makes a seasonal fit several times faster.
        model = _model((values - centre) / spread, order, season, simple_differencing=True)
        parameters = np.zeros(model.k_params)
        if model.k_params and np.ptp(model.endog) > 1e-6:  # Otherwise there is nothing to estimate from.
            # A poor or failed fit shows in its validation error, and another order is then chosen.
            with warnings.catch_warnings(action="ignore"), suppress(np.linalg.LinAlgError):
                parameters = model.fit(disp=False, maxiter=_MAX_ITERATIONS, return_params=True)
        return cls(order, season, centre, spread, parameters)

    def forecast(self, values: Floats, starts: Ints, steps: int) -> Floats:
        """From each of `starts`, the next `steps` given the values before it: (starts, steps)."""
        model = _model(
            (values - self.centre) / self.spread, self.order, self.season, simple_differencing=False
        )
        model.update(self.parameters)
        model.ssm.filter_concentrated, model["state_cov", 0, 0] = False, 1.0  # The states ignore the scale.
        states = model.ssm.filter(conserve_memory=_KEEP_STATES_ONLY).predicted_state[:, starts]
        ahead = []
        for _ in range(steps):
            ahead.append((model["design"] @ states)[0])
            states = model["transition"] @ states
        return np.transpose(ahead) * self.spread + self.centre


def _model(values: Floats, order: Order, season: int | None, simple_differencing: bool) -> Any:
    return SARIMAX(
        values,
        order=order,
        seasonal_order=(0, 1, 1, season) if season else (0, 0, 0, 0),
        simple_differencing=simple_differencing,
        concentrate_scale=True,
    )
