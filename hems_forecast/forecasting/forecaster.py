"""This module holds the interface that every forecasting method has."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Bools, Hour, Ints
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


@dataclass(frozen=True)
class Succession:
    """`later` takes over from `earlier` at the hour `handover`, for the named `series` or else for all.

    A model is thus never asked about days that it trained on, which would flatter it.
    """

    earlier: Forecaster
    later: Forecaster
    handover: Hour
    series: Collection[str] | None = None

    @property
    def name(self) -> str:
        return self.later.name

    def serves(self, series: str) -> bool:
        return self.series is None or series in self.series

    def forecast(self, past: Past, hours: int) -> Forecast:
        is_later = (past.origins >= self.handover) & np.array([*map(self.serves, past.names)], dtype=bool)
        return forecast_each_by([self.earlier, self.later], is_later, past, hours)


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
