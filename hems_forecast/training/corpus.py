"""This module reads the public data sets that the shipped networks learn from."""

import json
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Ints
from hems_forecast.core.series import SOLAR, LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.core.weather import QUANTITIES, Weather

# Its weather may be used for evaluation only.
_WEATHER_NOT_FOR_TRAINING = {"refit"}
# This home stays unseen for the comparison with Zharova and Scherz, who test on it.
_ALSO_TEST_HOMES = {"refit_01"}
_VALIDATION_HOMES = {"refit_20", "konstanz_6"}
_VALIDATE_EVERY = 5


@dataclass(frozen=True)
class DataSet:
    """A data set is a folder with `load.parquet`, `set.json` and perhaps `weather.parquet`."""

    name: str
    site: Site
    series: list[LoadSeries]
    test_homes: frozenset[str]
    test_from: int | None

    @property
    def validation_homes(self) -> frozenset[str]:
        homes = sorted({load.home for load in self.series} - self.test_homes - _ALSO_TEST_HOMES)
        spaced = homes[1::_VALIDATE_EVERY] if len(homes) > _VALIDATE_EVERY else []
        return frozenset(spaced) | (_VALIDATION_HOMES & set(homes))

    def for_training(self, hold_out: bool) -> "DataSet":
        """Leave out solar series, test homes and test hours, and with `hold_out` the validation homes."""
        unseen = self.test_homes | _ALSO_TEST_HOMES | (self.validation_homes if hold_out else frozenset())
        loads = [load for load in self.series if load.kind is not SeriesKind.SOLAR]
        series = [load.before(self.test_from or load.end) for load in loads if load.home not in unseen]
        site = Site(self.site.calendar) if self.name in _WEATHER_NOT_FOR_TRAINING else self.site
        return DataSet(self.name, site, series, frozenset(), None)


def read_sets(folder: Path) -> list[DataSet]:
    sets = [read_set(path.parent) for path in sorted(folder.glob("*/set.json"))]
    if not sets:
        raise InputError(f"{folder} holds no data sets: give a folder of folders that each have a set.json.")
    return sets


def read_set(folder: Path) -> DataSet:
    try:
        facts = json.loads((folder / "set.json").read_text())
        calendar = Calendar(facts["timezone"], facts.get("country"))
        series = [
            LoadSeries.from_hours(
                str(name), _hours(rows), rows["kwh"].to_numpy(), str(home), _kind(str(name))
            )
            for (home, name), rows in pd.read_parquet(folder / "load.parquet").groupby(["home", "series"])
        ]
        site = Site(calendar, _read_weather(folder / "weather.parquet"))
        tests = {load.home for load in series} if facts["test_homes"] == "all" else facts["test_homes"]
        test_from = (
            calendar.first_hour(date.fromisoformat(facts["test_from"])) if "test_from" in facts else None
        )
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"Cannot read the data set {folder} ({error!r}): see models/README.md.") from error
    return DataSet(folder.name, site, series, frozenset(tests), test_from)


def _kind(name: str) -> SeriesKind:
    return SeriesKind.SOLAR if name == SOLAR else SeriesKind.APPLIANCE  # The name `household` sets its own.


def _read_weather(path: Path) -> Weather:
    if not path.exists():
        return Weather()
    rows = pd.read_parquet(path)
    return Weather.from_hours(
        _hours(rows), {name: rows[name].to_numpy() for name in QUANTITIES if name in rows}
    )


def _hours(rows: pd.DataFrame) -> Ints:
    return rows["time"].to_numpy("datetime64[h]").astype(np.int64)
