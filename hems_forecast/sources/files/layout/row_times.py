"""This module reads the time of each row, once the columns that hold it are known."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import nan
from typing import TypeAlias

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.column import TableColumn, joined
from hems_forecast.sources.files.cells.local_time import MOST_SLOTS, Timing
from hems_forecast.sources.files.cells.numbers import parse_number
from hems_forecast.sources.files.cells.table import Chunk, tidy
from hems_forecast.sources.files.cells.timestamps import SECONDS_PER_DAY, read_moments, split_range
from hems_forecast.sources.files.settings import DateOrder

Respelling: TypeAlias = Callable[[str], str]
_MINUTES_A_DAY = 1440
_PARTS_OF_AN_HOUR = ({0, 0.5}, {0, 0.25, 0.5, 0.75})
_AROUND_A_SLOT = re.compile(r"^[a-z]{1,8} ?|(?:(?::00){1,2}|[ab])$", re.IGNORECASE)
MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")  # Spreadsheets write a date with this time.


def figure_clock(cells: list[str]) -> Respelling | None:
    """Find how to write cells such as 13.30, 1330, 13.5 or 0.5625 as 13:30, if they are times of day."""
    numbers = [parse_number(cell, ".,") for cell in cells]
    if not all(0 <= number <= 2400 for number in numbers):
        return None
    if 12 < max(numbers) <= 24 and {number % 1 for number in numbers} in _PARTS_OF_AN_HOUR:
        return _scaled(60)
    if all(re.fullmatch(r"[012]?\d\.[0-5][05]", cell) for cell in cells):
        return lambda cell: cell.replace(".", ":")
    if max(numbers) > MOST_SLOTS and all(number % 100 in range(0, 60, 5) for number in numbers):
        return lambda cell: f"{cell[:-2] or 0}:{cell[-2:]:0>2}" if cell.isdecimal() else cell
    minutes = [number * _MINUTES_A_DAY for number in numbers]
    if len(cells) > 4 and max(numbers) <= 1 and all(abs(at - 5 * round(at / 5)) < 0.1 for at in minutes):
        return _scaled(_MINUTES_A_DAY)
    return None


def slot_number(cell: str) -> int | None:
    """Read the number of an interval in its day, such as 7, 07:00 or HE07."""
    number = parse_number(_AROUND_A_SLOT.sub("", cell), ".")
    return int(number) if 0 <= number <= MOST_SLOTS and number.is_integer() else None


def _scaled(minutes_a_unit: int) -> Respelling:
    def respell(cell: str) -> str:
        minutes = parse_number(cell, ".,") * minutes_a_unit
        return "{}:{:02}".format(*divmod(round(minutes), 60)) if 0 <= minutes <= _MINUTES_A_DAY else cell

    return respell


@dataclass(frozen=True)
class Cell:
    """This points at a column, or at one side of the "from - to" in it."""

    column: int
    side: int | None = None
    respell: Respelling | None = field(default=None, compare=False)

    def of(self, chunk: Chunk) -> TableColumn:
        is_plain = self.side is None and self.respell is None
        return chunk[self.column] if is_plain else chunk[self.column].rewritten(self.text_in)

    def text_in(self, cell: str) -> str:
        if self.side is not None:
            return (split_range(tidy(cell)) or ("", ""))[self.side]
        return self.respell(cell) if self.respell else cell


@dataclass(frozen=True)
class When:
    """This says which cells make up a moment."""

    date: tuple[Cell, ...]  # This is one cell, or year, month and day.
    clock: tuple[Cell, ...] = ()  # This is one cell, or hour and minute.
    zone: tuple[Cell, ...] = ()

    @property
    def columns(self) -> set[int]:
        return {cell.column for cell in (*self.date, *self.clock, *self.zone)}

    def of(self, chunk: Chunk) -> TableColumn:
        parts = [joined([cell.of(chunk) for cell in self.date], "-")]
        if self.clock:
            clock = joined([cell.of(chunk) for cell in self.clock], ":")
            # A row without a time is a day's total, not its midnight.
            clock = clock.rewritten(lambda cell: cell or "?")
            parts = [parts[0].rewritten(partial(MIDNIGHT.sub, "")), clock]
        return joined(parts + [cell.of(chunk) for cell in self.zone], " ")


@dataclass(frozen=True)
class Numbering:
    """This points at a column that numbers the day's intervals, or at its hours and their quarters."""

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
    used: frozenset[int] = frozenset()  # These are all columns of times, needed or not.
    order: DateOrder = DateOrder.DMY
    offset: float = nan  # This is the offset of a zone that the header names.

    def read(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """Give each row's time, and its interval's length or number. Either is NaN where there is none."""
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
    """Round lengths up, so that 00:00 to 00:14 or to 00:14:59 is a quarter of an hour."""
    whole = np.ceil(length / 300) * 300
    return np.where((whole - length <= 1) | (whole - length == 60), whole, length)
