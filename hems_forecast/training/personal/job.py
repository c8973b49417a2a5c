"""The service hands its training child a job, as plain arrays and JSON."""

import json
from dataclasses import dataclass
from typing import IO

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Hour
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather


@dataclass(frozen=True)
class TrainingJob:
    series: list[LoadSeries]
    site: Site
    now: Hour

    def write(self, file: IO[bytes]) -> None:
        calendar, weather = self.site.calendar, self.site.weather
        header = {
            "now": int(self.now),
            "calendar": [calendar.timezone, calendar.country],
            "series": [[load.name, int(load.start), load.kind] for load in self.series],
            "weather": [int(weather.start), list(weather.values)],
        }
        file.write(json.dumps(header).encode() + b"\n")
        for values in (*(load.kwh for load in self.series), *weather.values.values()):
            np.save(file, values, allow_pickle=False)

    @classmethod
    def read(cls, file: IO[bytes]) -> "TrainingJob":
        header = json.loads(file.readline())
        series = [
            LoadSeries(name, start, np.load(file), kind=SeriesKind(kind))
            for name, start, kind in header["series"]
        ]
        start, quantities = header["weather"]
        weather = Weather(start, {quantity: np.load(file) for quantity in quantities})
        return cls(series, Site(Calendar(*header["calendar"]), weather), header["now"])
