"""Which columns say when a reading was taken, and what they say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import nan

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.sources.files.column import Column, joined
from hems_forecast.sources.files.dates import date_order, is_date
from hems_forecast.sources.files.labels import unit_in
from hems_forecast.sources.files.local_time import MOST_SLOTS, Timing
from hems_forecast.sources.files.moments import (
    SECONDS_PER_DAY,
    are_ranges,
    clock_seconds,
    dates_in,
    is_counted_moment,
    is_moment,
    read_moments,
    split_range,
)
from hems_forecast.sources.files.numbers import parse_number
from hems_forecast.sources.files.settings import DateOrder, ReadSettings, Stamps
from hems_forecast.sources.files.table import Chunk, Table, mostly, tidy
from hems_forecast.sources.files.vocabulary import HOME_IDS, Word, fold, key, said_in

_DATE_PARTS = (
    "year|yyyy|jahr|jaar|annee|ano|anno",
    "month|monat|maand|mois|mes|mese",
    "day|tag|dag|jour|dia|giorno",
)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")  # as spreadsheets write a date
_FIGURE_CLOCK = re.compile(r"^(\d\d?)\.?(\d\d)$")
_FIXED_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([+-])([01]?\d)(?::?([0-5]\d))?)?(?![a-z/])")
_BOOKKEEPING = re.compile("origin|issued|created.*|.*modified|(?:date)?(?:exported|downloaded|published).*")


@dataclass(frozen=True)
class Cell:
    """A column, or one side of the "from - to" in it."""

    column: int
    side: int | None = None

    def of(self, chunk: Chunk) -> Column:
        if self.side is None:
            return chunk[self.column]
        side = self.side
        return chunk[self.column].rewritten(lambda cell: (split_range(tidy(cell)) or ("", ""))[side])


@dataclass(frozen=True)
class When:
    """A moment, held in one cell or spread over several."""

    date: tuple[Cell, ...]  # one, or year, month and day
    clock: Cell | None = None

    def of(self, chunk: Chunk) -> Column:
        if len(self.date) == 1 and self.clock is None:
            return self.date[0].of(chunk)
        date = joined([cell.of(chunk) for cell in self.date], "-")
        if self.clock is None:
            return date
        date = date.rewritten(partial(_MIDNIGHT.sub, ""))
        clock = self.clock.of(chunk).rewritten(partial(_FIGURE_CLOCK.sub, r"\1:\2"))
        return joined([date, clock], " ")


@dataclass(frozen=True)
class TimeColumns:
    start: When
    timing: Timing
    used: frozenset[int]
    end: When | None = None
    slot: int | None = None  # a column that numbers the day's intervals
    order: DateOrder = DateOrder.DMY
    offset: float = nan  # of a zone that the header names

    def read(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """Each row's time, and its interval's length or number; NaN where there is none."""
        start = read_moments(self.start.of(chunk), self.order)
        at = self._on_our_clock(start.clock, start.offset)
        if self.slot is not None:
            numbers = chunk[self.slot].each(_slot_number)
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


def find_time_columns(table: Table, settings: ReadSettings) -> TimeColumns:
    dated, clocks, used = _candidates(table)
    days = [cell for cell in dated if _is_whole_days(table, cell)]
    timed = [cell for cell in dated if cell not in days]
    if timed:
        found = _from_moments(table, timed, clocks)
    else:
        found = _from_dates(table, [(cell,) for cell in days] or _date_parts(table), clocks)
    used |= {cell.column for cell in found.start.date} | ({found.slot} if found.slot is not None else set())
    order = settings.date_order or date_order(_dates(table, found.start))
    offset = _stated_offset(table, found.start)
    first = read_moments(found.start.of([column[:1000] for column in table.sample]), order)
    is_utc = not np.isnan(offset) or bool(np.any(~np.isnan(first.clock + first.offset)))
    if not is_utc and not settings.timezone:
        raise InputError(
            "its times have no UTC offset: name their zone with --timezone, such as Europe/Berlin."
        )
    timing = replace(found.timing, is_utc=is_utc)
    return replace(found, used=frozenset(used), order=order, offset=offset, timing=timing)


def _candidates(table: Table) -> tuple[list[Cell], list[Cell], set[int]]:
    """The cells that hold dates, those that hold a time of day, and all their columns."""
    dated, clocks, counted, used = [], [], [], set()
    for column, header in enumerate(table.header):
        cells = table.cells(column)[:40]
        if HOME_IDS.fullmatch(key(header)) or unit_in(header) or not cells:
            continue
        sides = [Cell(column)]
        if are_ranges(cells):
            sides = [Cell(column, 0), Cell(column, 1)]
        for cell in sides:
            texts = (
                cells if cell.side is None else [(split_range(text) or ("", ""))[cell.side] for text in cells]
            )
            if mostly(texts, is_moment):
                dated.append(cell)
            elif mostly(texts, _is_clock) or _is_figure_clock(header, texts):
                clocks.append(cell)
            elif mostly(texts, is_counted_moment) and (column == 0 or _speaks_of_time(header)):
                counted.append(cell)
    dated = dated or counted
    used = {cell.column for cell in dated + clocks + counted}
    wanted = [cell for cell in dated if not _BOOKKEEPING.fullmatch(key(table.header[cell.column]))]
    return wanted or dated, clocks, used


def _is_clock(cell: str) -> bool:
    return clock_seconds(re.sub(r"(?<=:\d\d) ?(?:Z|[+-]\d\d:?\d\d)$", "", cell)) is not None


def _is_figure_clock(header: str, cells: list[str]) -> bool:
    """13.30 or 1330, under a header that says so."""
    forms = (r"[012]?\d\.[0-5][05]", r"[012]\d[0-5][05]")
    return _speaks_of_time(header) and any(all(re.fullmatch(form, cell) for cell in cells) for form in forms)


def _speaks_of_time(header: str) -> bool:
    return bool(said_in(header) & {Word.TIME, Word.START, Word.END})


def _is_whole_days(table: Table, cell: Cell) -> bool:
    texts = table.cells(cell.column)
    if cell.side is not None:
        return all(is_date((split_range(text) or (text, text))[0]) for text in texts)
    dates = [text for text in texts if is_moment(text) or is_counted_moment(text)]
    return all(is_date(_MIDNIGHT.sub("", text)) or _is_serial_day(text) for text in dates)


def _is_serial_day(text: str) -> bool:
    return len(text) == 5 and text.isdecimal()


def _stamps(table: Table, cell: Cell) -> Stamps | None:
    if cell.side is not None:
        return (Stamps.START, Stamps.END)[cell.side]
    header = table.header[cell.column]
    said = said_in(header)
    if Word.END in said or key(header) in ("horodate", "he"):  # Enedis, and "hour ending"
        return Stamps.END
    return Stamps.START if Word.START in said else None


def _ends(table: Table, cells: list[Cell]) -> tuple[Cell, Cell | None, Stamps | None]:
    """The cell to take the time from, the one with the interval's end if any, and what the first names."""
    ends = [cell for cell in cells if _stamps(table, cell) is Stamps.END]
    starts = [cell for cell in cells if cell not in ends]
    if not starts:
        return ends[0], None, Stamps.END
    start = min(starts, key=lambda cell: _stamps(table, cell) is None)
    return start, next(iter(ends), None), Stamps.START if ends else _stamps(table, start)


def _from_moments(table: Table, timed: list[Cell], clocks: list[Cell]) -> TimeColumns:
    marked = [cell for cell in timed if _has_zone(table, cell)]
    start, end, stamps = _ends(table, marked or timed)
    until = When((end,)) if end else None
    if start.side == 0 and end is None and Cell(start.column, 1) in clocks:
        until, stamps = None, Stamps.START  # the gap to the next row gives the length
    if stamps is None and any(re.search(r"[ T]24:00", text) for text in table.cells(start.column)):
        stamps = Stamps.END
    if stamps is None and key(table.header[start.column]) == "time" and start in marked:
        stamps = Stamps.START  # our own format
    return TimeColumns(When((start,)), Timing(stamps=stamps), frozenset(), until)


def _has_zone(table: Table, cell: Cell) -> bool:
    moments = read_moments(cell.of([column[:100] for column in table.sample]), DateOrder.DMY)
    return bool(np.any(~np.isnan(moments.offset)) or _FIXED_ZONE.search(fold(table.header[cell.column])))


def _from_dates(table: Table, dates: list[tuple[Cell, ...]], clocks: list[Cell]) -> TimeColumns:
    date, end_date = dates[0], None
    if len(date) == 1:
        first, last, _ = _ends(table, [cells[0] for cells in dates])
        date, end_date = (first,), (last,) if last else None
    slot = _slot_column(table, clocks)
    if slot is not None:
        return TimeColumns(When(date), Timing(stamps=Stamps.START, is_numbered=True), frozenset(), slot=slot)
    if not clocks:
        return TimeColumns(When(date), Timing(), frozenset())
    clock, end, stamps = _ends(table, clocks)
    if stamps is None and any(text.startswith("24") for text in table.cells(clock.column)):
        stamps = Stamps.END
    return TimeColumns(
        When(date, clock), Timing(stamps=stamps), frozenset(), When(end_date or date, end) if end else None
    )


def _slot_column(table: Table, clocks: list[Cell]) -> int | None:
    """A column that counts the hours or quarter-hours of the day, as 1, 2, ... or as 01:00 to 24:00."""
    for column, header in enumerate(table.header):
        cells = table.cells(column)
        numbers = [number for cell in cells if (number := _slot_number(cell)) is not None]
        if 2 * len(numbers) <= len(cells) or unit_in(header):
            continue
        if (
            clocks == [Cell(column)]
            and min(numbers) == 1
            and max(numbers) >= 24
            and len(numbers) == len(cells)
        ):
            return column
        if not clocks and (Word.SLOT in said_in(header) or {*range(1, 24)} <= {*numbers} <= {*range(26)}):
            return column
    return None


def _slot_number(cell: str) -> int | None:
    number = parse_number(re.sub(r"(:00){1,2}$", "", cell), ".")
    return int(number) if 0 <= number <= MOST_SLOTS and number.is_integer() else None


def _date_parts(table: Table) -> list[tuple[Cell, ...]]:
    keys = list(map(key, table.header))
    parts = [[Cell(at) for at, name in enumerate(keys) if re.fullmatch(names, name)] for names in _DATE_PARTS]
    if not all(parts):
        raise InputError(
            "no column holds times: add one named time, with values like 2025-10-25T13:00+02:00."
        )
    return [tuple(cells[0] for cells in parts)]


def _dates(table: Table, when: When) -> Iterator[set[str]]:
    date = When(when.date)
    yield dates_in(date.of(table.sample))
    for chunk in table.chunks():
        yield dates_in(date.of(chunk))


def _stated_offset(table: Table, when: When) -> float:
    """Of a zone named in the time's header, or on a "time zone" line above it."""
    lines = [fold(" ".join(row)) for row in table.banner]
    places = [fold(table.header[cell.column]) for cell in (*when.date, when.clock) if cell]
    places += [
        line for line in lines if re.match(r"\W*(?:time ?zone|zeitzone|tijdzone)\W*(?:utc|gmt)[\d\W]*$", line)
    ]
    for above, row in zip(table.banner, table.banner[1:], strict=False):
        seconds = dict(zip(above, row, strict=False)).get("utc_offset_seconds", "")  # Open-Meteo
        if re.fullmatch(r"-?\d{1,5}", seconds):
            return float(seconds)
    found = next(filter(None, map(_FIXED_ZONE.search, places)), None)
    if found is None:
        return nan
    hours = int(found[2] or 0) + int(found[3] or 0) / 60
    return hours * SECONDS_PER_HOUR * (-1 if found[1] == "-" else 1)


def _to_exclusive_end(length: Floats) -> Floats:
    """00:00 to 00:14 or 00:14:59 is a quarter of an hour."""
    whole = np.ceil(length / 300) * 300
    return np.where((whole - length <= 1) | (whole - length == 60), whole, length)
