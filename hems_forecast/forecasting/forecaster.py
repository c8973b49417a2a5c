"""The one interface that every forecasting method has."""

from typing import Protocol

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.past import Past

MAX_HOURS = 48


class Forecaster(Protocol):
    @property
    def name(self) -> str: ...

    def forecast(self, past: Past, hours: int) -> Forecast:
        """A finite forecast shaped (cases, hours), for up to `MAX_HOURS`.

        Called through `engine.predict`, which passes only cases with a day of readings.
        """
        ...
