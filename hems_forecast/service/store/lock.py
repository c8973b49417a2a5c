"""This module allows one service in a data folder, since two would overwrite each other's meters."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hems_forecast.service.store.database import FILE_NAME
from hems_forecast.service.store.errors import StoreError, explained

_PATIENCE_SECONDS = 3  # Another service may be just stopping.


@contextmanager
def sole_service(data_dir: Path) -> Iterator[None]:
    """Hold SQLite's lock on an empty file, which works on every system and ends with the process."""
    path = data_dir / "service.lock"
    with explained(data_dir / FILE_NAME):
        data_dir.mkdir(parents=True, exist_ok=True)
        try:
            lock = _locked(path)
        except sqlite3.DatabaseError:  # Nobody holds the file, and its content does not matter.
            path.write_bytes(b"")
            lock = _locked(path)
    with closing(lock):
        yield


def _locked(path: Path) -> sqlite3.Connection:
    lock = sqlite3.connect(path, _PATIENCE_SECONDS, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise StoreError(
            f"Another service is using {path.parent}: stop it, or give this one its own data_dir."
        ) from error
    return lock
