"""This module copies the store, and builds a new one from what a damaged store and its copy still hold."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hems_forecast.service.store import schema
from hems_forecast.service.store.database import LIVE, Database
from hems_forecast.service.store.errors import DamagedStoreError, StoreError, explained

_COMPANIONS = ("", "-wal", "-shm")
_STORAGE_CLASSES = {"TEXT": "'text'", "INTEGER": "'integer'", "REAL": "'real'"}


def open_checked(path: Path, patience: float = 1.0, *, alone: bool = False) -> Database:
    """Open the store, and raise if it is damaged, or if it is gone while its copy is there."""
    if not path.exists() and _beside(path, ".rebuilt").exists():  # A repair was cut short at its last step.
        with explained(path):
            _beside(path, ".rebuilt").replace(path)
    if not (path.exists() and path.stat().st_size) and backup_path(path).exists():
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


def back_up(database: Database, draft_ending: str = ".draft") -> None:
    """Replace the copy in one step. Processes that may do so at the same time use different drafts."""
    draft = _beside(database.path, draft_ending)
    with explained(database.path):
        try:
            _remove(draft)
            database.query("VACUUM INTO ?", str(draft))
            draft.replace(backup_path(database.path))
        finally:
            _remove(draft)


def rebuild(path: Path, now: float) -> Path | None:
    """Replace the damaged or missing store, and give the name under which a damaged one is kept."""
    draft, rebuilt = _beside(path, ".rebuilding"), _beside(path, ".rebuilt")
    aside = _beside(path, f".damaged-{datetime.fromtimestamp(now, UTC):%Y%m%dT%H%M%S}")
    while aside.exists():
        aside = _beside(aside, "+")
    with explained(path):
        _remove(draft)
        with closing(Database(draft)) as database, database.transaction() as connection:
            _salvage(backup_path(path), connection)
            connection.execute("DELETE FROM state WHERE key LIKE ?", (f"{LIVE}%",))
            _salvage(path, connection)
        draft.replace(rebuilt)
        for ending in reversed(_COMPANIONS):
            with suppress(FileNotFoundError):
                _beside(path, ending).replace(_beside(aside, ending))
        rebuilt.replace(path)
    return aside if aside.exists() else None


def _salvage(path: Path, target: sqlite3.Connection) -> None:
    """Read the file into a sound store of its own format, upgrade that, and add it to `target`."""
    if not path.exists():
        return
    with (
        closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as source,
        closing(sqlite3.connect(":memory:")) as sound,
    ):
        source.text_factory = lambda raw: raw.decode(errors="replace")
        schema.migrate(sound, _format_of(source, path))
        with sound:
            _copy_readable(source, sound)
        schema.migrate(sound)
        _copy_readable(sound, target)


def _format_of(source: sqlite3.Connection, path: Path) -> int:
    latest = len(schema.MIGRATIONS)
    try:
        source.execute("PRAGMA writable_schema = ON")  # This also reads a file that was cut short.
        version, maker = schema.version_of(source), source.execute("PRAGMA application_id").fetchone()[0]
    except sqlite3.DatabaseError:
        return latest
    if maker == schema.APPLICATION_ID and version > latest:
        raise StoreError(f"The store's copy {path} is from a newer release: update hems-forecast.")
    return version if 0 < version <= latest else latest


def _copy_readable(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    for (table,) in target.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        columns = target.execute("SELECT name, type, pk FROM pragma_table_info(?)", (table,)).fetchall()
        insert = f"INSERT OR REPLACE INTO {table} VALUES ({','.join('?' * len(columns))})"
        for row in _readable_rows(source, table, columns):
            with suppress(sqlite3.IntegrityError):
                target.execute(insert, row)


def _readable_rows(source: sqlite3.Connection, table: str, columns: list[Any]) -> Iterator[tuple[Any, ...]]:
    """Read towards the damage from both ends, and pass over rows whose values are of the wrong type."""
    checks = [f"typeof({name}) IN ({_STORAGE_CLASSES[kind]}, 'null')" for name, kind, _ in columns]
    sound = " AND ".join([*checks, "json_valid(value)"] if table == "state" else checks)
    key = [name for name, _, place in sorted(columns, key=lambda column: column[2]) if place]
    names = ", ".join(name for name, *_ in columns)
    for direction in ("ASC", "DESC"):
        order = ", ".join(f"{name} {direction}" for name in key)
        with suppress(sqlite3.DatabaseError):
            yield from source.execute(f"SELECT {names} FROM {table} WHERE {sound} ORDER BY {order}")
            return


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _remove(path: Path) -> None:
    for ending in (*_COMPANIONS, "-journal"):
        _beside(path, ending).unlink(missing_ok=True)
