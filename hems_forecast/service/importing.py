"""This module puts past readings into the store, and takes them out again. The service may be running."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Hour, Ints
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, SOLAR, LoadSeries, SeriesKind
from hems_forecast.core.weather import Weather
from hems_forecast.metering.home_energy import HomeEnergy, home_energy
from hems_forecast.metering.metered import Metered
from hems_forecast.service.forecasts.series_list import loads_of
from hems_forecast.service.names import PANELS, series_key
from hems_forecast.service.options import MAX_NAME_LENGTH, MAX_SERIES, Options
from hems_forecast.service.snapshot import Imported
from hems_forecast.service.source_api import Load, Place
from hems_forecast.service.store import readings, repair
from hems_forecast.service.store.database import (
    CENTURY,
    FILE_NAME,
    IMPORTED_NAMES,
    PLACE,
    REPORTED_CHANNELS,
    REPORTED_LOADS,
    Database,
    put_state,
)
from hems_forecast.service.store.records import Changes
from hems_forecast.service.store.stored_home import FILE_FLOWS, StoredHome, live_channels

LAST_IMPORT = "last_import"  # This key of the store's state says what `undo_import` must put back.

_PATIENCE_SECONDS = 60
_FILE_ROWS = "SELECT channel, minutes, step, kwh, share FROM readings WHERE source = 'file' AND channel = ?"


def import_metered(
    options: Options, metered: Sequence[Metered], now: Hour, *, preview: bool = False
) -> list[Imported]:
    """Store one home's ended hours, all or none. A preview says what that would do, and stores nothing."""
    runs, names = _checked(metered, now)
    in_file = _by_key(home_energy(runs, Calendar()))
    if not in_file:
        raise InputError("The file holds no finished hour of readings: import a longer one.")
    names = {key: names.get(key, key) for key in in_file if key != PANELS}
    with closing(_database(options)) as database, database.transaction() as connection:
        state = database.state()
        known_names = state.get(IMPORTED_NAMES, {})
        if len(names | known_names) > MAX_SERIES:
            raise InputError(f"The store holds at most {MAX_SERIES} imported series: import fewer columns.")
        before = _by_key(stored_energy(database, options, [*names], now))
        channels = _replace_readings(connection, runs, in_file)
        after = _by_key(stored_energy(database, options, [*names], now))
        reported = [Load(**load) for load in state.get(REPORTED_LOADS, [])]
        load_keys = {load.key for load in options.loads}
        load_keys |= {load.key for load in loads_of(options.loads, reported)}
        outcomes = [
            Imported(
                names.get(key, SOLAR),
                series.as_metered().measured_hours,
                *_changed_and_replaced(before.get(key), after.get(key)),
                is_forecast=key in load_keys or key == PANELS or not load_keys,
            )
            for key, series in in_file.items()
        ]
        if preview or not channels:
            connection.rollback()
        else:
            undo = {"channels": channels, "names": known_names}
            put_state(
                connection, {IMPORTED_NAMES: dict(sorted((names | known_names).items())), LAST_IMPORT: undo}
            )
            if any(outcome.replaced for outcome in outcomes):
                _retrain(connection)
    return outcomes


def import_series(options: Options, series: Sequence[LoadSeries], now: Hour) -> list[Imported]:
    """Store series that are already worked out, as if a meter had given each."""
    if len(homes := {one.home for one in series}) > 1:
        raise InputError(
            f"The file holds {len(homes)} homes, and the service forecasts one: choose it with --home."
        )
    return import_metered(options, [run for one in series for run in metered_of(one)], now)


def metered_of(series: LoadSeries) -> list[Metered]:
    """Give a series as readings of a file, by the hour and at any finer step that it has."""
    series = series.as_metered()
    channel = PANELS if series.kind is SeriesKind.SOLAR else series.name
    role, metered_step = FILE_FLOWS.get(channel, "load"), series.quarters.at(series.hours)[1]
    return [
        Metered.whole(channel, role, series.start, kwh.ravel(), step)
        for step in np.unique(metered_step).tolist()
        for kwh in [np.where((metered_step == step)[:, None], series.in_steps(series.hours, step), np.nan)]
    ]


def last_import(options: Options) -> list[str]:
    """List the channels that an undo would put back."""
    return list((_stored_state(options).get(LAST_IMPORT) or {}).get("channels", []))


def undo_import(options: Options) -> bool:
    """Put back what the last import replaced, and remove what it added. False if there is none to undo."""
    with closing(_database(options)) as database, database.transaction() as connection:
        if not (last := database.state().get(LAST_IMPORT)):
            return False
        channels = [(channel,) for channel in last["channels"]]
        connection.executemany("DELETE FROM readings WHERE source = 'file' AND channel = ?", channels)
        connection.execute("INSERT OR REPLACE INTO readings SELECT 'file', * FROM before_import")
        connection.execute("DELETE FROM before_import")
        put_state(connection, {IMPORTED_NAMES: last["names"], LAST_IMPORT: None})
        _retrain(connection)
    return True


def import_weather(options: Options, weather: Weather) -> int:
    """Store the weather, and give the number of its hours."""
    changes = Changes()
    for quantity in weather.values:
        changes.add_quantity(quantity, weather.hours, weather.at(weather.hours, quantity))
    with closing(_database(options)) as database:
        changes.write(database)
    return len({hour for _, hour in changes.quantities})


def stored_timezone(options: Options) -> str | None:
    """Give the zone that Home Assistant last gave the service."""
    return Place(**_stored_state(options).get(PLACE, {})).timezone


def stored_energy(database: Database, options: Options, keys: Sequence[str], now: Hour) -> HomeEnergy:
    """Give the series that the service would work out from this store."""
    state = database.state()
    calendar = Place(options.timezone or state.get(PLACE, {}).get("timezone")).calendar
    home = StoredHome(lambda source, channel: list(readings.read_runs(database, source, channel).values()))
    return home.energy(keys, live_channels(options.loads, state.get(REPORTED_CHANNELS, [])), calendar, now)


def _stored_state(options: Options) -> dict[str, Any]:
    if not (options.data_dir / FILE_NAME).exists():
        return {}
    with closing(_database(options)) as database:
        return database.state()


def _database(options: Options) -> Database:
    return repair.open_checked(options.data_dir / FILE_NAME, _PATIENCE_SECONDS)


def _checked(metered: Sequence[Metered], now: Hour) -> tuple[list[Metered], dict[str, str]]:
    """Give the ended hours under the channels that the store uses, and each load's name by its key."""
    runs, names = [], dict[str, str]()
    for run in metered:
        name, key = run.channel, series_key(run.channel) if run.role == "load" else f"/{run.role}"
        if len(name) > MAX_NAME_LENGTH or key == BASE_LOAD:
            raise InputError(f"A load cannot be named {name[:40]!r}: rename it in the file.")
        if names.setdefault(key, name) != name:
            raise InputError(f"{names[key]!r} and {name!r} would be one series: rename one of them.")
        # Exports may pad the rest of the day or month with zeros.
        if run.between(0, CENTURY.start).share.any() or run.between(now + 1, run.end).kwh.any():
            raise InputError(
                f"{name.lstrip('/')!r} has readings from the future or from before 2000: "
                "check the file's dates, its time zone and this machine's clock."
            )
        if (ended := replace(run, channel=key).between(CENTURY.start, now)).share.any():
            runs.append(ended)
    return runs, names


def _by_key(energy: HomeEnergy) -> dict[str, LoadSeries]:
    return {series.name: series for series in energy.loads} | ({PANELS: energy.solar} if energy.solar else {})


def _replace_readings(
    connection: sqlite3.Connection, runs: Sequence[Metered], in_file: dict[str, LoadSeries]
) -> list[str]:
    """Write `runs` over earlier imports of the same hours. Give the channels, or none if nothing changed."""
    covered: dict[str, list[Ints]] = {}
    for run in runs:
        covered.setdefault(run.channel, []).append(run.steps[run.share > 0] // run.steps_per_hour)
    if HOUSEHOLD in in_file:  # An earlier file may have given these hours through other meters.
        said = in_file[HOUSEHOLD].as_metered()
        for channel in {HOUSEHOLD, *FILE_FLOWS} - {PANELS}:
            covered.setdefault(channel, []).append(said.hours[~np.isnan(said.kwh)])
    connection.execute("DELETE FROM before_import")
    changed = False
    for channel, hours in covered.items():
        connection.execute(f"INSERT INTO before_import {_FILE_ROWS}", (channel,))
        readings.remove(connection, "file", channel, np.unique(np.concatenate(hours)))
        for run in runs:
            if run.channel == channel:
                readings.write(connection, "file", run)
        readings.coarsen(connection, "file", channel)
        pair = _FILE_ROWS, "SELECT * FROM before_import WHERE channel = ?"
        differences = (f"{one} EXCEPT {other} LIMIT 1" for one, other in (pair, pair[::-1]))
        changed |= any(connection.execute(sql, (channel, channel)).fetchall() for sql in differences)
    return sorted(covered) if changed else []


def _changed_and_replaced(before: LoadSeries | None, after: LoadSeries | None) -> tuple[int, int]:
    if after is None:
        return 0, 0
    old = before.at(after.hours) if before else np.full(len(after.kwh), np.nan)
    changed = ~np.isnan(after.kwh) & ~np.isclose(after.kwh, old)
    return int(changed.sum()), int((changed & ~np.isnan(old)).sum())


def _retrain(connection: sqlite3.Connection) -> None:
    """The personal model may have learnt from readings that have now been corrected."""
    put_state(connection, {"personalised": None})
