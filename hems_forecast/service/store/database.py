"""This module opens the store. Any thread may call, and another process may have it open too."""

from __future__ import annotations

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.service.store import schema
from hems_forecast.service.store.errors import DamagedStoreError, StoreError, explained

FILE_NAME = "store.sqlite"
LIVE = "live/"  # This starts the keys of state that is worthless once it is old.
# These keys of the state hold each imported series' name, and what Home Assistant last said.
IMPORTED_NAMES, REPORTED_LOADS, REPORTED_CHANNELS, PLACE = "imported_names", "loads", "channels", "place"
READ_HOURS = 731 * DAY  # All hours are kept, but only this many of the latest are read.
CENTURY = range(262_968, 1_139_568)  # Hours outside 2000 to 2099 come from a clock that was wrong.

_PUT_STATE = """
    INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE
    SET value = excluded.value WHERE excluded.value != value
"""


class Database:
    def __init__(self, path: Path, patience: float = 1.0, *, alone: bool = False) -> None:
        """Open the store, waiting `patience` seconds for another process's write.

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

    def check(self) -> None:
        """Read every page, and raise if one is damaged."""
        if self.query("PRAGMA quick_check(1)") != [("ok",)]:
            raise DamagedStoreError(self.path)

    def outside_writes(self) -> int:
        """Give a number that changes when another connection writes."""
        return int(self.query("PRAGMA data_version")[0][0])

    def state(self) -> dict[str, Any]:
        with explained(self.path):
            return {key: json.loads(value) for key, value in self.query("SELECT key, value FROM state")}

    def numbers(self, columns: int, sql: str, *values: Any) -> Floats:
        """Give a query's rows as an array, with NaN for NULL."""
        try:
            return np.array(self.query(sql, *values), dtype=np.float64).reshape(-1, columns)
        except ValueError as error:
            raise DamagedStoreError(self.path) from error


def put_state(connection: sqlite3.Connection, state: dict[str, Any]) -> None:
    rows = [(key, json.dumps(value, separators=(",", ":"))) for key, value in state.items()]
    connection.executemany(_PUT_STATE, rows)
