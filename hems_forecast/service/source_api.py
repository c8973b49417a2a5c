"""This module defines what a source of loads, such as Home Assistant, may tell the service."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.metering.metered import Metered, Role
from hems_forecast.service.names import series_key
from hems_forecast.service.options import BrokerOptions, HomeAssistantOptions, LoadOptions, Options
from hems_forecast.service.snapshot import Health
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.weather.provider import WeatherProvider


@dataclass(frozen=True)
class Place:
    timezone: str | None = None
    country: str | None = None
    latitude: float | None = None
    longitude: float | None = None

    @property
    def calendar(self) -> Calendar:
        """Home Assistant knows countries for which no holidays are known here, so those are left out."""
        for country in (self.country, None):
            try:
                return Calendar(self.timezone or "UTC", country)
            except InputError:
                continue
        return Calendar()


@dataclass(frozen=True)
class Load:
    """This load is forecast. The whole home is the one named `household`."""

    name: str
    deferrable: bool = False
    in_household: bool = True
    parent: str | None = None  # This names another load whose meter already counts this one.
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
        """Give the seconds since 1970."""
        ...

    def reread_home_assistant(self) -> HomeAssistantOptions:
        """Read the options file again, so that a refused token can be replaced without a restart."""
        ...

    def set_broker(self, broker: BrokerOptions) -> None: ...

    def set_place(self, place: Place) -> None:
        """Say where the home is. That is remembered across restarts."""
        ...

    def set_loads(self, loads: Sequence[Load]) -> None:
        """Name all of this source's loads. They are remembered, and one left out loses its entities."""
        ...

    def set_weather_provider(self, provider: WeatherProvider) -> None: ...

    def share_connection(self, core: Core) -> None:
        """Let other parts of the service ask Home Assistant, on the caller's thread."""
        ...

    def set_channels(self, roles: Mapping[str, Role]) -> None:
        """Name all of this source's channels, each with its role. They are remembered across restarts."""
        ...

    def add_metered(self, metered: Sequence[Metered]) -> None:
        """Store the steps of ended hours. Giving a step twice does no harm."""
        ...

    def add_quantity(self, name: str, hours: Ints, values: Floats) -> None:
        """Store hourly values of another kind, such as a solar forecast. NaN is skipped."""
        ...

    def set_running(self, metered: Sequence[Metered]) -> None:
        """Say what has been metered so far in the running hour."""
        ...

    def report(self, health: Health) -> None:
        """Replace the last report of that name. A change of state is logged once."""
        ...

    def retract(self, name: str) -> None:
        """Drop a report."""
        ...
