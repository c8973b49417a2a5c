"""This module defines the store's format. A release appends a migration and never edits an earlier one."""

import sqlite3
from collections.abc import Sequence

APPLICATION_ID = 0x48454D53  # "HEMS"

# Migration n takes a store from version n to n + 1; an empty file is version 0.
MIGRATIONS: Sequence[Sequence[str]] = (
    (
        f"PRAGMA application_id = {APPLICATION_ID}",
        """CREATE TABLE hours (
            series TEXT, hour INTEGER, kwh REAL NOT NULL, measured REAL NOT NULL, source TEXT NOT NULL,
            PRIMARY KEY (series, hour)
        ) WITHOUT ROWID""",
        """CREATE TABLE forecasts (
            hour INTEGER, series TEXT, mean REAL NOT NULL, p10 REAL NOT NULL, p50 REAL NOT NULL,
            p90 REAL NOT NULL, PRIMARY KEY (hour, series)
        ) WITHOUT ROWID""",
        "CREATE TABLE weather (hour INTEGER PRIMARY KEY, temp_c REAL, humidity_pct REAL, wind_ms REAL)",
        "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    ),
    (
        # A step is numbered from 1970, in units of its own length.
        """CREATE TABLE readings (
            source TEXT, channel TEXT, minutes INTEGER, step INTEGER, kwh REAL NOT NULL, share REAL NOT NULL,
            PRIMARY KEY (source, channel, minutes, step)
        ) WITHOUT ROWID""",
        "INSERT INTO readings SELECT source, series, 60, hour, kwh, measured FROM hours WHERE measured > 0",
        "DROP TABLE hours",
        """CREATE TABLE before_import (
            channel TEXT, minutes INTEGER, step INTEGER, kwh REAL NOT NULL, share REAL NOT NULL,
            PRIMARY KEY (channel, minutes, step)
        ) WITHOUT ROWID""",
        """CREATE TABLE verdicts (
            channel TEXT, first_hour INTEGER, kind TEXT, end_hour INTEGER NOT NULL, found INTEGER NOT NULL,
            sentence TEXT NOT NULL, PRIMARY KEY (channel, first_hour, kind)
        ) WITHOUT ROWID""",
        """CREATE TABLE quantities (
            name TEXT, hour INTEGER, value REAL NOT NULL, PRIMARY KEY (name, hour)
        ) WITHOUT ROWID""",
        *(
            f"INSERT INTO quantities SELECT '{name}', hour, {name} FROM weather WHERE {name} IS NOT NULL"
            for name in ("temp_c", "humidity_pct", "wind_ms")
        ),
        "DROP TABLE weather",
        # These two say when a forecast was made, and the mean kWh an hour of the readings behind it.
        "ALTER TABLE forecasts ADD issued INTEGER",
        "ALTER TABLE forecasts ADD level REAL",
    ),
)


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection, version: int | None = None) -> None:
    """Bring the store up to `version`, or the latest. An interrupted upgrade changes nothing."""
    version = len(MIGRATIONS) if version is None else version
    if version_of(connection) == version:
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for migration in MIGRATIONS[version_of(connection) : version]:
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {version}")
