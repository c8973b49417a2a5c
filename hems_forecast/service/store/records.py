"""This module reads and writes what is not a meter's reading: forecasts, verdicts and the weather."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour, Ints, on_grid
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.store import readings
from hems_forecast.service.store.database import CENTURY, READ_HOURS, Database, put_state
from hems_forecast.service.store.readings import Source

FORECAST_DAYS = 120

_PUT_QUANTITY = """
    INSERT INTO quantities VALUES (?, ?, ?) ON CONFLICT DO UPDATE
    SET value = excluded.value WHERE excluded.value != value
"""


@dataclass
class Changes:
    """These changes wait to be written in one transaction."""

    readings: list[tuple[Source, Metered]] = field(default_factory=list)
    forecasts: list[tuple[Any, ...]] = field(default_factory=list)
    quantities: dict[tuple[str, Hour], float] = field(default_factory=dict)
    verdicts: Sequence[Verdict] | None = None  # They replace all stored verdicts.
    state: dict[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return (
            bool(self.readings or self.forecasts or self.quantities or self.state)
            or self.verdicts is not None
        )

    def add_quantity(self, name: str, hours: Ints, values: Floats) -> None:
        known = np.isfinite(values)
        pairs = zip(hours[known].tolist(), values[known].tolist(), strict=True)
        self.quantities |= {(name, hour): value for hour, value in pairs}

    def write(self, database: Database) -> None:
        with database.transaction() as connection:
            for source, run in self.readings:
                readings.retract(connection, source, run)
                readings.write(connection, source, run)
            connection.executemany("INSERT OR IGNORE INTO forecasts VALUES (?,?,?,?,?,?,?,?)", self.forecasts)
            connection.executemany(_PUT_QUANTITY, [(*key, value) for key, value in self.quantities.items()])
            if self.verdicts is not None:
                _replace_verdicts(connection, self.verdicts)
            put_state(connection, self.state)


def read_forecasts(database: Database, key: str, since: Hour) -> Floats:
    """Give rows of hour, mean, p10, p50, p90, the hour of issue, and the readings' level at that time."""
    columns = "hour, mean, p10, p50, p90, issued, level"
    sql = f"SELECT {columns} FROM forecasts WHERE series = ? AND hour >= ? ORDER BY hour"
    return database.numbers(7, sql, key, since)


def forget_old_forecasts(database: Database) -> None:
    """Keep the latest hours that have forecasts. It counts them, so a wrong clock erases none."""
    oldest_kept = "SELECT DISTINCT hour FROM forecasts ORDER BY hour DESC LIMIT 1 OFFSET ?"
    database.query(f"DELETE FROM forecasts WHERE hour < ({oldest_kept})", (FORECAST_DAYS + 1) * DAY)


def read_quantity(database: Database, name: str) -> tuple[Hour, Floats]:
    sql = "SELECT hour, value FROM quantities WHERE name = ? AND hour BETWEEN ? AND ? ORDER BY hour DESC"
    rows = database.numbers(2, f"{sql} LIMIT ?", name, CENTURY.start, CENTURY.stop, READ_HOURS)
    return on_grid(rows[:, 0].astype(np.int64), rows[:, 1])


def read_verdicts(database: Database) -> list[Verdict]:
    rows = database.query("SELECT channel, first_hour, end_hour, found, kind, sentence FROM verdicts")
    return [Verdict(*row) for row in rows]


def _replace_verdicts(connection: sqlite3.Connection, verdicts: Sequence[Verdict]) -> None:
    """Only the rows that differ are touched, which spares an SD card."""
    wanted = {(one.channel, one.start, one.kind, one.end, one.found, one.sentence) for one in verdicts}
    stored = set(connection.execute("SELECT * FROM verdicts"))
    withdrawn = [row[:3] for row in stored - wanted]
    connection.executemany(
        "DELETE FROM verdicts WHERE channel = ? AND first_hour = ? AND kind = ?", withdrawn
    )
    connection.executemany("INSERT OR REPLACE INTO verdicts VALUES (?, ?, ?, ?, ?, ?)", wanted - stored)
