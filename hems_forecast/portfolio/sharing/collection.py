"""This module holds the SQLite file in which `portfolio collect` keeps each home's newest message."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError

from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.sharing.message import Message, SharedForecast

_APPLICATION_ID = b"HFsh"
_VERSION = 1
_PATIENCE_SECONDS = 30
_CREATE = f"""
    BEGIN;
    CREATE TABLE homes (id TEXT PRIMARY KEY, start REAL, issued REAL, message BLOB);
    CREATE TABLE counts (outcome TEXT PRIMARY KEY, messages INTEGER);
    CREATE TABLE set_aside (number INTEGER PRIMARY KEY, topic TEXT, outcome TEXT, reason TEXT, excerpt BLOB);
    PRAGMA application_id = {int.from_bytes(_APPLICATION_ID)};
    PRAGMA user_version = {_VERSION};
    COMMIT;
"""
_COUNT = "INSERT INTO counts VALUES (?, ?) ON CONFLICT DO UPDATE SET messages = messages + excluded.messages"
_KEPT_ASIDE, _EXCERPT = 1000, 256


def is_collection(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            header = file.read(72)
    except OSError:
        return False
    return header.startswith(b"SQLite format 3\0") and header[68:] == _APPLICATION_ID


def read_collection(path: Path) -> Iterator[SharedForecast]:
    """Give each home's newest forecast, by pseudonym. The collector may go on writing meanwhile."""
    with _explained(path), closing(_open(path)) as connection:
        for (message,) in connection.execute("SELECT message FROM homes ORDER BY id"):
            yield Message.model_validate_json(message).shared()


class Collection:
    """Only one thread may use it at a time. Changes become lasting, all together, at `commit`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _explained(path):
            if not path.exists() or not path.stat().st_size:
                with closing(sqlite3.connect(path)) as new:
                    new.executescript(_CREATE)
            self._connection = _open(path)
            self._connection.execute("PRAGMA journal_mode = WAL")

    def age_of(self, home: str) -> tuple[float, float] | None:
        """Give the `start` and `issued` of the message that is held, in seconds since 1970."""
        return self._run("SELECT start, issued FROM homes WHERE id = ?", home).fetchone()

    def keep(self, message: Message) -> None:
        times = message.start.timestamp(), message.issued.timestamp()
        self._run("REPLACE INTO homes VALUES (?, ?, ?, ?)", message.id, *times, message.encode())

    def forget(self, home: str) -> None:
        self._run("DELETE FROM homes WHERE id = ?", home)

    def set_aside(self, topic: str, outcome: str, reason: str, payload: bytes) -> None:
        row = topic[:_EXCERPT], outcome, reason, payload[:_EXCERPT]
        number = self._run("INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)", *row).lastrowid or 0
        self._run("DELETE FROM set_aside WHERE number <= ?", number - _KEPT_ASIDE)

    def commit(self, counts: Mapping[str, int]) -> None:
        with _explained(self._path):
            for outcome, messages in counts.items():
                self._connection.execute(_COUNT, (outcome, messages))
            self._connection.commit()

    def homes(self) -> int:
        return int(self._run("SELECT count(*) FROM homes").fetchone()[0])

    def counts(self) -> Counter[str]:
        return Counter(dict(self._run("SELECT outcome, messages FROM counts")))

    def close(self) -> None:
        self._connection.close()

    def _run(self, statement: str, *values: object) -> sqlite3.Cursor:
        with _explained(self._path):
            return self._connection.execute(statement, values)


def _open(path: Path) -> sqlite3.Connection:
    if not is_collection(path):
        raise InputError(f"{path} is not a file that portfolio collect wrote: name another.")
    connection = sqlite3.connect(path, _PATIENCE_SECONDS, check_same_thread=False)
    if connection.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
        connection.close()
        raise InputError(f"{path} was written by a newer release: update hems-forecast.")
    return connection


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise InputError(f"Cannot use {path} ({error}): check its folder and the free space.") from error
    except (sqlite3.DatabaseError, ValidationError) as error:
        raise InputError(
            f"{path} is damaged: move it aside and collect again; the broker retains the messages."
        ) from error
