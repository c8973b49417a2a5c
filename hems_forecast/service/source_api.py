"""What a source of loads, such as Home Assistant, may tell the service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from hems_forecast.core.series import LoadSeries
from hems_forecast.service.names import series_key
from hems_forecast.service.options import BrokerOptions, HomeAssistantOptions, LoadOptions, Options
from hems_forecast.service.snapshot import Health
from hems_forecast.sources.weather.provider import WeatherProvider


@dataclass(frozen=True)
class Place:
    timezone: str | None = None
    country: str | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True)
class Load:
    """A series to forecast. The whole home is the one named `household`."""

    name: str
    deferrable: bool = False
    in_household: bool = True
    parent: str | None = None  # the name of another load whose meter already counts this one
    model: str = "default"

    @classmethod
    def of(cls, options: LoadOptions) -> Self:
        return cls(options.name, options.deferrable, options.in_household, model=options.model)

    @property
    def key(self) -> str:
        return series_key(self.name)


class Hub(Protocol):
    """Every method may be called from any thread. What the options say overrides what is set here."""

    @property
    def options(self) -> Options: ...

    def clock(self) -> float:
        """Seconds since 1970."""
        ...

    def reread_home_assistant(self) -> HomeAssistantOptions:
        """As the options file has them now, so that a refused token can be replaced without a restart."""
        ...

    def set_broker(self, broker: BrokerOptions) -> None: ...

    def set_place(self, place: Place) -> None:
        """Remembered across restarts."""
        ...

    def set_loads(self, loads: Sequence[Load]) -> None:
        """All of this source's loads. Remembered across restarts; one left out loses its entities."""
        ...

    def set_weather_provider(self, provider: WeatherProvider) -> None: ...

    def add_hours(self, series: Sequence[LoadSeries]) -> None:
        """Finished hours, each series named by its key. NaN is skipped; repeating an hour is harmless."""
        ...

    def report(self, health: Health) -> None:
        """Replaces the last report of that name; a change of state is logged once."""
        ...

    def retract(self, name: str) -> None:
        """Drop a report."""
        ...
