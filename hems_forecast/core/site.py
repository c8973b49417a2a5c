"""This module holds what a forecaster may know about the hours ahead."""

from dataclasses import dataclass, field

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.weather import Weather


@dataclass(frozen=True)
class Site:
    """A site has a clock, holidays, and weather for the past and the hours ahead."""

    calendar: Calendar = field(default_factory=Calendar)
    weather: Weather = field(default_factory=Weather)
