"""This module turns SQLite's failures into errors that say what to do."""

import errno
import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hems_forecast.core.errors import HemsError

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class StoreError(HemsError):
    """The store cannot be read or written just now."""


class DamagedStoreError(StoreError):
    def __init__(self, path: Path) -> None:
        fault = "damaged" if path.exists() else "missing"
        super().__init__(f"The store {path} is {fault}: start the service, which repairs it, and try again.")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise DamagedStoreError(path) from error
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.DatabaseError as error:
        # Text that cannot be decoded comes without a code.
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in _DAMAGE:
            raise DamagedStoreError(path) from error
        if code == sqlite3.SQLITE_BUSY:
            raise StoreError(f"Another program is writing to {path}: wait for it to finish.") from error
        raise _unusable(path, full=code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)) from error
    except OSError as error:
        raise _unusable(path, full=error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)) from error


def _unusable(path: Path, full: bool) -> StoreError:
    if full:
        return StoreError(f"Cannot write {path}, as the disk is full or failing: free some space.")
    return StoreError(f"Cannot write {path}: set data_dir to a folder that is writable and has space.")
