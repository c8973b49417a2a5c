"""One service to a data folder: two would each overwrite the other's meters."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hems_forecast.service.store.database import FILE_NAME
from hems_forecast.service.store.errors import StoreError, explained

_PATIENCE_SECONDS = 3  # for a service that is just stopping


@contextmanager
def sole_service(data_dir: Path) -> Iterator[None]:
    """SQLite's lock on an empty file works on every system, and ends with the process."""
    with explained(data_dir / FILE_NAME):
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(data_dir / "service.lock", _PATIENCE_SECONDS, check_same_thread=False)
    with closing(lock):
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"Another service is using {data_dir}: stop it, or give this one its own data_dir."
            ) from error
        yield
