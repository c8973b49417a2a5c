"""The store's format. A release that changes it appends a migration and never edits an earlier one."""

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
)

# Each table's columns in the order of its key, by which a damaged one is read from both ends.
TABLE_KEYS = {
    "hours": ("series", "hour"),
    "forecasts": ("hour", "series"),
    "weather": ("hour",),
    "state": ("key",),
}


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the store up to date in one transaction, so that an interrupted upgrade changes nothing."""
    if version_of(connection) == len(MIGRATIONS):
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for migration in MIGRATIONS[version_of(connection) :]:
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
