"""The program counts time in whole UTC hours from 1970, and names each hour by its start."""

from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Hour: TypeAlias = int
Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]

SECONDS_PER_HOUR = 3600
DAY = 24
WEEK = 7 * DAY


def hour_at(moment: datetime) -> Hour:
    """Give the hour that holds an aware `moment`."""
    if moment.tzinfo is None:
        raise ValueError(f"{moment} has no time zone")
    return int(moment.timestamp() // SECONDS_PER_HOUR)


def start_of(hour: Hour) -> datetime:
    return datetime.fromtimestamp(int(hour) * SECONDS_PER_HOUR, UTC)


def values_at(values: Floats, start: Hour, hours: Ints) -> Floats:
    """Look `hours` up in an hourly array that begins at `start`; NaN outside it."""
    index = np.asarray(hours) - start
    if not len(values):
        return np.full(index.shape, np.nan)
    return np.where((index >= 0) & (index < len(values)), values.take(index, mode="clip"), np.nan)


def on_grid(hours: Ints, values: Floats) -> tuple[Hour, Floats]:
    """Lay values out on a gapless hourly grid, with NaN for absent hours. Give its first hour too."""
    hours = np.asarray(hours, dtype=np.int64)
    if not len(hours):
        return 0, np.empty(0)
    start = int(hours.min())
    grid = np.full(int(hours.max()) - start + 1, np.nan)
    grid[hours - start] = values
    return start, grid
