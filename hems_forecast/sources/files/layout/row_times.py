"""The time of each row, once the columns that hold it are known."""

import re
from dataclasses import dataclass, field
from functools import partial
from math import nan

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.clocks import Respelling, slot_number
from hems_forecast.sources.files.cells.column import Column, joined
from hems_forecast.sources.files.cells.local_time import Timing
from hems_forecast.sources.files.cells.table import Chunk, tidy
from hems_forecast.sources.files.cells.timestamps import SECONDS_PER_DAY, read_moments, split_range
from hems_forecast.sources.files.settings import DateOrder

MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")  # as spreadsheets write a date


@dataclass(frozen=True)
class Cell:
    """A column, or one side of the "from - to" in it."""

    column: int
    side: int | None = None
    respell: Respelling | None = field(default=None, compare=False)

    def of(self, chunk: Chunk) -> Column:
        is_plain = self.side is None and self.respell is None
        return chunk[self.column] if is_plain else chunk[self.column].rewritten(self.text_in)

    def text_in(self, cell: str) -> str:
        if self.side is not None:
            return (split_range(tidy(cell)) or ("", ""))[self.side]
        return self.respell(cell) if self.respell else cell


@dataclass(frozen=True)
class When:
    """A moment, held in one cell or spread over several."""

    date: tuple[Cell, ...]  # one, or year, month and day
    clock: tuple[Cell, ...] = ()  # one, or hour and minute
    zone: tuple[Cell, ...] = ()

    @property
    def columns(self) -> set[int]:
        return {cell.column for cell in (*self.date, *self.clock, *self.zone)}

    def of(self, chunk: Chunk) -> Column:
        parts = [joined([cell.of(chunk) for cell in self.date], "-")]
        if self.clock:
            clock = joined([cell.of(chunk) for cell in self.clock], ":")
            clock = clock.rewritten(lambda cell: cell or "?")  # a day's total is not its midnight
            parts = [parts[0].rewritten(partial(MIDNIGHT.sub, "")), clock]
        return joined(parts + [cell.of(chunk) for cell in self.zone], " ")


@dataclass(frozen=True)
class Numbering:
    """A column that numbers the day's intervals, or one for its hours and one for their quarters."""

    column: int
    quarter: int | None = None
    first_hour: int = 1

    def of(self, chunk: Chunk) -> Floats:
        numbers = chunk[self.column].each(slot_number)
        if self.quarter is None:
            return numbers
        return 4 * (numbers - self.first_hour) + chunk[self.quarter].each(slot_number)


@dataclass(frozen=True)
class TimeColumns:
    start: When
    timing: Timing
    end: When | None = None
    numbering: Numbering | None = None
    used: frozenset[int] = frozenset()  # every column of times, needed or not
    order: DateOrder = DateOrder.DMY
    offset: float = nan  # of a zone that the header names

    def read(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """Each row's time, and its interval's length or number; NaN where there is none."""
        start = read_moments(self.start.of(chunk), self.order)
        at = self._on_our_clock(start.clock, start.offset)
        if self.numbering:
            numbers = self.numbering.of(chunk)
            return np.where(np.isnan(numbers), nan, at), numbers
        if self.end is None:
            return at, np.broadcast_to(nan, len(at))
        end = read_moments(self.end.of(chunk), self.order)
        length = self._on_our_clock(end.clock, end.offset) - at
        if self.end.date == self.start.date:
            length %= SECONDS_PER_DAY
        return at, _to_exclusive_end(length)

    def _on_our_clock(self, clock: Floats, offset: Floats) -> Floats:
        if not np.isnan(self.offset):
            offset = np.where(np.isnan(offset), self.offset, offset)
        unmarked = np.isnan(offset)
        if np.any((unmarked == self.timing.is_utc) & ~np.isnan(clock)):
            raise InputError("only some of its times have a UTC offset: write them all the same way.")
        return clock - offset if self.timing.is_utc else clock


def _to_exclusive_end(length: Floats) -> Floats:
    """00:00 to 00:14 or 00:14:59 is a quarter of an hour."""
    whole = np.ceil(length / 300) * 300
    return np.where((whole - length <= 1) | (whole - length == 60), whole, length)
