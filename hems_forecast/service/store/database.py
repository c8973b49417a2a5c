"""Reading and writing the store. Any thread may call, and another process may have it open too."""

from __future__ import annotations

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.weather import Quantity, Weather
from hems_forecast.metering.metered import MIN_SHARE
from hems_forecast.service.store import schema
from hems_forecast.service.store.errors import DamagedStoreError, StoreError, explained

FILE_NAME = "store.sqlite"
LIVE = "live/"  # starts the keys of state that is worthless once it is old
READ_HOURS = 731 * DAY  # of each series, the latest so many are read; all are kept

QUANTITIES: tuple[Quantity, ...] = ("temp_c", "humidity_pct", "wind_ms")
Source = Literal["mqtt", "home_assistant", "file"]

CENTURY = range(262_968, 1_139_568)  # 2000 to 2099; other hours come from a clock that was wrong

# A source may correct itself. It replaces another's hour only by measuring more of it.
_PUT_HOUR = """
    INSERT INTO hours VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
    SET kwh = excluded.kwh, measured = excluded.measured, source = excluded.source
    WHERE excluded.measured > measured
       OR (excluded.source = source AND (excluded.kwh != kwh OR excluded.measured != measured))
"""
_PUT_WEATHER = """
    INSERT INTO weather VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
    SET temp_c = coalesce(excluded.temp_c, temp_c),
        humidity_pct = coalesce(excluded.humidity_pct, humidity_pct),
        wind_ms = coalesce(excluded.wind_ms, wind_ms)
"""
_PUT_STATE = """
    INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE
    SET value = excluded.value WHERE excluded.value != value
"""
_SERIES = """
    SELECT hour, kwh / measured FROM hours WHERE series = ? AND measured >= ? AND hour BETWEEN ? AND ?
    ORDER BY hour DESC LIMIT ?
"""


class StoredHour(NamedTuple):
    series: str
    hour: Hour
    kwh: float  # in the part that was measured
    measured: float  # the share of the hour that had readings
    source: Source


def whole_hours(key: str, series: LoadSeries, source: Source) -> Iterator[StoredHour]:
    known = ~np.isnan(series.kwh)
    for hour, kwh in zip(series.hours[known].tolist(), series.kwh[known].tolist(), strict=True):
        yield StoredHour(key, hour, kwh, 1.0, source)


def weather_rows(weather: Weather) -> dict[Hour, Sequence[float]]:
    table = np.stack([weather.at(weather.hours, quantity) for quantity in QUANTITIES], axis=1)
    known = ~np.isnan(table).all(axis=1)
    return dict(zip(weather.hours[known].tolist(), table[known].tolist(), strict=True))


@dataclass
class Changes:
    """What one transaction writes."""

    hours: dict[tuple[str, Hour], StoredHour] = field(default_factory=dict)
    forecasts: list[tuple[Any, ...]] = field(default_factory=list)
    weather: dict[Hour, Sequence[float]] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.hours or self.forecasts or self.weather or self.state)


class Database:
    def __init__(self, path: Path, patience: float = 1.0, *, alone: bool = False) -> None:
        """`patience` is how many seconds to wait for another process's write.

        `alone` shuts other processes out, and in return opens the store on a disk with no space left.
        """
        self.path, self.alone = path, alone
        self._lock = threading.RLock()
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, patience, isolation_level=None, check_same_thread=False)
            try:
                self._prepare()
            except BaseException:
                self._connection.close()
                raise

    def _prepare(self) -> None:
        pragma = self._connection.execute
        pragma(f"PRAGMA locking_mode = {'EXCLUSIVE' if self.alone else 'NORMAL'}")
        version = schema.version_of(self._connection)
        if version and pragma("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise DamagedStoreError(self.path)
        if version > len(schema.MIGRATIONS):
            raise StoreError(
                f"The store {self.path} has format {version}, from a newer release: "
                "update hems-forecast, or choose another data_dir."
            )
        # A write-ahead log lets an import run beside the service, and writes each changed page once.
        pragma("PRAGMA journal_mode = WAL")
        pragma("PRAGMA synchronous = FULL")
        pragma("PRAGMA journal_size_limit = 4194304")
        schema.migrate(self._connection)

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def query(self, sql: str, *values: Any) -> list[Any]:
        with self._lock, explained(self.path):
            return self._connection.execute(sql, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, explained(self.path), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield self._connection

    def write(self, changes: Changes) -> None:
        with self.transaction() as connection:
            put_hours(connection, changes.hours.values())
            connection.executemany("INSERT OR IGNORE INTO forecasts VALUES (?,?,?,?,?,?)", changes.forecasts)
            connection.executemany(_PUT_WEATHER, [(hour, *row) for hour, row in changes.weather.items()])
            put_state(connection, changes.state)

    def check(self) -> None:
        """Read every page, and raise if one is damaged."""
        if self.query("PRAGMA quick_check(1)") != [("ok",)]:
            raise DamagedStoreError(self.path)

    def outside_writes(self) -> int:
        """A number that changes when another connection writes."""
        return int(self.query("PRAGMA data_version")[0][0])

    def has_hours(self) -> bool:
        return bool(self.query("SELECT 1 FROM hours LIMIT 1"))

    def series(self, key: str, since: Hour = CENTURY.start) -> LoadSeries:
        """Each hour that was mostly measured, scaled up to the whole hour."""
        table = self._numbers(2, _SERIES, key, MIN_SHARE, max(since, CENTURY.start), CENTURY.stop, READ_HOURS)
        return LoadSeries.from_hours(key, table[:, 0].astype(np.int64), table[:, 1])

    def forecasts(self, key: str, since: Hour) -> Floats:
        """Rows of hour, mean, p10, p50, p90."""
        sql = "SELECT hour, mean, p10, p50, p90 FROM forecasts WHERE series = ? AND hour >= ? ORDER BY hour"
        return self._numbers(5, sql, key, since)

    def forget_forecasts(self, before: Hour) -> None:
        self.query("DELETE FROM forecasts WHERE hour < ?", before)

    def weather(self) -> Weather:
        sql = "SELECT * FROM weather WHERE hour BETWEEN ? AND ? ORDER BY hour DESC LIMIT ?"
        table = self._numbers(4, sql, CENTURY.start, CENTURY.stop, READ_HOURS)
        return Weather.from_hours(
            table[:, 0].astype(np.int64), dict(zip(QUANTITIES, table.T[1:], strict=True))
        )

    def state(self) -> dict[str, Any]:
        with explained(self.path):
            return {key: json.loads(value) for key, value in self.query("SELECT key, value FROM state")}

    def _numbers(self, columns: int, sql: str, *values: Any) -> Floats:
        try:
            return np.array(self.query(sql, *values), dtype=np.float64).reshape(-1, columns)
        except ValueError as error:
            raise DamagedStoreError(self.path) from error


def put_hours(connection: sqlite3.Connection, hours: Iterable[StoredHour]) -> int:
    """Gives how many were new or corrected."""
    return max(connection.executemany(_PUT_HOUR, hours).rowcount, 0)


def put_state(connection: sqlite3.Connection, state: dict[str, Any]) -> None:
    rows = [(key, json.dumps(value, separators=(",", ":"))) for key, value in state.items()]
    connection.executemany(_PUT_STATE, rows)
