"""Past readings into the store, from the command line or the page, whether or not the service runs."""

import json
from collections.abc import Sequence
from contextlib import closing

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Hour
from hems_forecast.core.series import BASE_LOAD, LoadSeries
from hems_forecast.core.weather import Weather
from hems_forecast.service.forecasts.series_list import loads_of
from hems_forecast.service.names import series_key
from hems_forecast.service.options import MAX_NAME_LENGTH, MAX_SERIES, Options
from hems_forecast.service.snapshot import Imported
from hems_forecast.service.source_api import Load, Place
from hems_forecast.service.store import repair
from hems_forecast.service.store.database import (
    CENTURY,
    FILE_NAME,
    Changes,
    Database,
    put_hours,
    put_state,
    weather_rows,
    whole_hours,
)

# Keys of the store's state: each imported series' name by its key, and what Home Assistant last said.
IMPORTED_NAMES, REPORTED_LOADS, PLACE = "imported_names", "loads", "place"

_PATIENCE_SECONDS = 60


def import_series(options: Options, series: Sequence[LoadSeries], now: Hour) -> list[Imported]:
    """Store one home's finished hours, all or none. With no loads at all, every import is forecast."""
    by_key = _by_key(series, now)
    with closing(_database(options)) as database:
        reported = [Load(**load) for load in database.state().get(REPORTED_LOADS, [])]
        with database.transaction() as connection:
            noted = connection.execute("SELECT value FROM state WHERE key = ?", (IMPORTED_NAMES,)).fetchone()
            names = {key: one.name for key, one in by_key.items()} | json.loads(noted[0] if noted else "{}")
            if len(names) > MAX_SERIES:
                raise InputError(
                    f"The store holds at most {MAX_SERIES} imported series: import fewer columns."
                )
            put_state(connection, {IMPORTED_NAMES: dict(sorted(names.items()))})
            changed = {
                key: put_hours(connection, whole_hours(key, one, "file")) for key, one in by_key.items()
            }
    load_keys = {load.key for load in options.loads} | {
        load.key for load in loads_of(options.loads, reported)
    }
    return [
        Imported(one.name, one.measured_hours, changed[key], key in load_keys or not load_keys)
        for key, one in by_key.items()
    ]


def import_weather(options: Options, weather: Weather) -> int:
    """Gives the number of hours."""
    changes = Changes(weather=weather_rows(weather))
    with closing(_database(options)) as database:
        database.write(changes)
    return len(changes.weather)


def stored_timezone(options: Options) -> str | None:
    """The zone that Home Assistant last gave the service."""
    if not (options.data_dir / FILE_NAME).exists():
        return None
    with closing(_database(options)) as database:
        return Place(**database.state().get(PLACE, {})).timezone


def _database(options: Options) -> Database:
    return repair.open_checked(options.data_dir / FILE_NAME, _PATIENCE_SECONDS)


def _by_key(series: Sequence[LoadSeries], now: Hour) -> dict[str, LoadSeries]:
    if len(homes := {one.home for one in series}) > 1:
        raise InputError(
            f"The file holds {len(homes)} homes, and the service forecasts one: choose it with --home."
        )
    by_key: dict[str, LoadSeries] = {}
    for one in series:
        key, readings = series_key(one.name), one.trimmed()
        if len(one.name) > MAX_NAME_LENGTH or key == BASE_LOAD:
            raise InputError(f"A load cannot be named {one.name[:40]!r}: rename it in the file.")
        if key in by_key:
            raise InputError(
                f"{by_key[key].name!r} and {one.name!r} would be one series: rename one of them."
            )
        if not readings.measured_hours:
            continue
        # Exports may pad the rest of the day or month with zeros.
        if readings.start < CENTURY.start or (readings.kwh[readings.hours > now] > 0).any():
            raise InputError(
                f"{one.name!r} has readings from the future or from before 2000: "
                "check the file's dates, its time zone and this machine's clock."
            )
        by_key[key] = readings.before(now)
    if not by_key:
        raise InputError("The file holds no finished hour of readings: import a longer one.")
    return by_key
