"""This module reads and writes what each meter said, by source, channel and step."""

import sqlite3
from dataclasses import replace
from typing import Literal

import numpy as np

from hems_forecast.core.hours import WEEK, Ints
from hems_forecast.core.quarters import STEP_MINUTES
from hems_forecast.metering.metered import Metered
from hems_forecast.service.store.database import CENTURY, READ_HOURS, Database

Source = Literal["mqtt", "home_assistant", "file"]
Runs = dict[int, Metered]  # These are one channel's readings, by the minutes of their step.

FINE_HOURS = 13 * WEEK  # Finer steps are kept for this many metered hours, and then added up to hours.

_OF_RUN = "source = ? AND channel = ? AND minutes = ?"
_ADD_UP = f"""
    INSERT INTO readings SELECT source, channel, 60, step * minutes / 60, sum(kwh), sum(share) * minutes / 60
    FROM readings WHERE {_OF_RUN} AND step < ? GROUP BY 4
    ON CONFLICT DO UPDATE SET kwh = excluded.kwh, share = excluded.share WHERE excluded.share > share
"""


def read_runs(database: Database, source: Source, channel: str) -> Runs:
    """Give a channel's latest readings. The store holds no role, so each has the role `load`."""
    sql = f"SELECT step, kwh, share FROM readings WHERE {_OF_RUN} AND step BETWEEN ? AND ?"
    runs = {}
    for minutes in STEP_MINUTES:
        span = (hour * 60 // minutes for hour in (CENTURY.start, CENTURY.stop))
        rows = database.numbers(
            3, f"{sql} ORDER BY step DESC LIMIT ?", source, channel, minutes, *span, READ_HOURS
        )
        if len(rows):
            runs[minutes] = Metered.from_steps(
                channel, "load", minutes, rows[:, 0].astype(np.int64), *rows.T[1:]
            )
    return runs


def write(connection: sqlite3.Connection, source: Source, run: Metered) -> None:
    """Store each step that has a share above zero."""
    columns = (column[run.share > 0].tolist() for column in (run.steps, run.kwh, run.share))
    rows = ((source, run.channel, run.step_minutes, *row) for row in zip(*columns, strict=True))
    connection.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?)", rows)


def retract(connection: sqlite3.Connection, source: Source, run: Metered) -> None:
    """Remove each step that has a share of exactly zero."""
    gone = ((source, run.channel, run.step_minutes, step) for step in run.steps[run.share == 0].tolist())
    connection.executemany(f"DELETE FROM readings WHERE {_OF_RUN} AND step = ?", gone)


def remove(connection: sqlite3.Connection, source: Source, channel: str, hours: Ints) -> None:
    """Remove a channel's steps of every length in `hours`, which must be distinct and in order."""
    sql = f"DELETE FROM readings WHERE {_OF_RUN} AND step >= ? AND step < ?"
    for unbroken in np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1) if len(hours) else ():
        for minutes in STEP_MINUTES:
            span = (int(hour) * 60 // minutes for hour in (unbroken[0], unbroken[-1] + 1))
            connection.execute(sql, (source, channel, minutes, *span))


def coarsen(connection: sqlite3.Connection, source: Source, channel: str) -> None:
    """Add old quarter-hours and half-hours up to hours. It counts steps, so a wrong clock loses none."""
    for minutes in STEP_MINUTES[:-1]:
        key, per_hour = (source, channel, minutes), 60 // minutes
        sql = f"SELECT step FROM readings WHERE {_OF_RUN} ORDER BY step DESC LIMIT 1 OFFSET ?"
        if oldest_kept := connection.execute(sql, (*key, FINE_HOURS * per_hour - 1)).fetchone():
            until = oldest_kept[0] - oldest_kept[0] % per_hour
            connection.execute(_ADD_UP, (*key, until))
            connection.execute(f"DELETE FROM readings WHERE {_OF_RUN} AND step < ?", (*key, until))


def news(old: Metered | None, new: Metered, may_retract: bool) -> Metered | None:
    """Give the steps of `new` that change `old`, with a NaN share for the rest, or None if none does."""
    new = new.between(CENTURY.start, CENTURY.stop)
    kwh, share = np.zeros((2, len(new.kwh)))
    if old:
        index = new.steps - old.start * old.steps_per_hour
        inside = (index >= 0) & (index < len(old.kwh))
        kwh[inside], share[inside] = old.kwh[index[inside]], old.share[index[inside]]
    changed = np.where(new.share > 0, (new.kwh != kwh) | (new.share != share), False)
    changed |= may_retract & (new.share == 0) & (share > 0)
    if not changed.any():
        return None
    first, last = (new.steps[changed][[0, -1]] // new.steps_per_hour).tolist()
    return replace(new, share=np.where(changed, new.share, np.nan)).between(first, last + 1)


def overlaid(old: Metered | None, new: Metered) -> Metered:
    """Give the run that the store holds once `new` has been written over `old`."""
    said = ~np.isnan(new.share)
    steps, kwh, share = new.steps[said], np.where(new.share > 0, new.kwh, 0)[said], new.share[said]
    if old:
        kept = (old.share > 0) & ~np.isin(old.steps, steps)
        steps = np.append(old.steps[kept], steps)
        kwh, share = np.append(old.kwh[kept], kwh), np.append(old.share[kept], share)
    return Metered.from_steps(new.channel, "load", new.step_minutes, steps, kwh, share)
