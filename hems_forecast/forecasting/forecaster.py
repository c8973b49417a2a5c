"""This module holds the interface that every forecasting method has."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Bools, Ints
from hems_forecast.forecasting.past import Past

MAX_HOURS = 48


class Forecaster(Protocol):
    @property
    def name(self) -> str: ...

    def forecast(self, past: Past, hours: int) -> Forecast:
        """Give a finite forecast shaped (cases, hours), for up to `MAX_HOURS`.

        `engine.predict` calls this, and passes only cases with a day of readings.
        """
        ...


def forecast_each_by(
    forecasters: Sequence[Forecaster], choice: Ints | Bools, past: Past, hours: int
) -> Forecast:
    """Forecast each case with the one of `forecasters` that its entry in `choice` picks."""
    chosen = np.unique(choice).tolist() or [0]
    parts = [forecasters[number].forecast(past[choice == number], hours) for number in chosen]
    return parts[0] if len(parts) == 1 else rejoined(parts, choice)


def rejoined(parts: Sequence[Forecast], choice: Ints | Bools) -> Forecast:
    """Put forecasts back in the order of their cases. `parts` hold them by rising value of `choice`."""
    return Forecast.concatenate(parts)[np.argsort(np.argsort(choice, kind="stable"))]
