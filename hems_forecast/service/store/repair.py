"""A weekly copy of the store, and a new store from whatever a damaged one and that copy still hold."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hems_forecast.service.store.database import LIVE, Database
from hems_forecast.service.store.errors import DamagedStoreError, explained
from hems_forecast.service.store.schema import TABLE_KEYS

_COMPANIONS = ("", "-wal", "-shm")
_SOUND_ROWS = {
    "hours": "typeof(series) = 'text' AND typeof(hour) = 'integer' AND kwh + 0 = kwh AND measured <= 1",
    "forecasts": "typeof(hour) = 'integer' AND mean + p10 + p50 + p90 >= 0",
    "weather": "coalesce(temp_c + 0 = temp_c, 1)",
    "state": "json_valid(value)",
}


def open_checked(path: Path, patience: float = 1.0, *, alone: bool = False) -> Database:
    if not path.exists() and _beside(path, ".rebuilt").exists():  # a repair was cut short at its last step
        with explained(path):
            _beside(path, ".rebuilt").replace(path)
    if path.exists() and not path.stat().st_size and backup_path(path).exists():
        raise DamagedStoreError(path)
    database = Database(path, patience, alone=alone)
    try:
        database.check()
        database.state()
    except BaseException:
        database.close()
        raise
    return database


def backup_path(path: Path) -> Path:
    return _beside(path, ".backup")


def back_up(database: Database) -> None:
    draft = _beside(database.path, ".draft")
    with explained(database.path):
        try:
            _remove(draft)
            database.query("VACUUM INTO ?", str(draft))
            draft.replace(backup_path(database.path))
        finally:
            _remove(draft)


def rebuild(path: Path, now: float) -> Path:
    """Replace the damaged store at `path`, and give the name under which it is kept."""
    rebuilt = _beside(path, ".rebuilt")
    aside = _beside(path, f".damaged-{datetime.fromtimestamp(now, UTC):%Y%m%dT%H%M%S}")
    while aside.exists():
        aside = _beside(aside, "+")
    with explained(path):
        _remove(rebuilt)
        with closing(Database(rebuilt)) as database, database.transaction() as connection:
            _copy_readable(backup_path(path), connection)
            connection.execute("DELETE FROM state WHERE key LIKE ?", (f"{LIVE}%",))
            _copy_readable(path, connection)
        for ending in reversed(_COMPANIONS):
            with suppress(FileNotFoundError):
                _beside(path, ending).replace(_beside(aside, ending))
        rebuilt.replace(path)
    return aside


def _copy_readable(path: Path, target: sqlite3.Connection) -> None:
    if not path.exists():
        return
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as source:
        source.text_factory = lambda raw: raw.decode(errors="replace")
        with suppress(sqlite3.DatabaseError):
            source.execute("PRAGMA writable_schema = ON")  # also reads a file that was cut short
        for table in TABLE_KEYS:
            marks = ",".join("?" * len(target.execute(f"PRAGMA table_info({table})").fetchall()))
            for row in _readable_rows(source, table):
                with suppress(sqlite3.IntegrityError, sqlite3.ProgrammingError):
                    target.execute(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", row)


def _readable_rows(source: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Read towards the damage from both ends."""
    for direction in ("ASC", "DESC"):
        order = ", ".join(f"{column} {direction}" for column in TABLE_KEYS[table])
        with suppress(sqlite3.DatabaseError):
            yield from source.execute(f"SELECT * FROM {table} WHERE {_SOUND_ROWS[table]} ORDER BY {order}")
            return


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _remove(path: Path) -> None:
    for ending in (*_COMPANIONS, "-journal"):
        _beside(path, ending).unlink(missing_ok=True)
