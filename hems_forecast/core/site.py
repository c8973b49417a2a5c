"""What a forecaster may know about the hours ahead."""

from dataclasses import dataclass, field

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.weather import Weather


@dataclass(frozen=True)
class Site:
    """A place: its clock and holidays, and its weather, past and forecast."""

    calendar: Calendar = field(default_factory=Calendar)
    weather: Weather = field(default_factory=Weather)
