"""This module finds the columns that say when a reading was taken."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from math import isnan

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.cells.dates import date_order, is_date
from hems_forecast.sources.files.cells.local_time import Timing
from hems_forecast.sources.files.cells.phrases import unit_in
from hems_forecast.sources.files.cells.table import Table, mostly
from hems_forecast.sources.files.cells.timestamps import (
    are_ranges,
    clock_seconds,
    dates_in,
    is_counted_moment,
    is_moment,
    is_zone,
    read_moments,
    written_offset,
)
from hems_forecast.sources.files.cells.vocabulary import (
    BOOKKEEPING,
    DATE_PARTS,
    HOME_IDS,
    MINUTES,
    QUARTERS,
    ZONE_NAMES,
    Word,
    key,
    said_in,
)
from hems_forecast.sources.files.layout.banner import offset_in, stated_offset, states_end_stamps
from hems_forecast.sources.files.layout.row_times import (
    MIDNIGHT,
    Cell,
    Numbering,
    TimeColumns,
    When,
    figure_clock,
    slot_number,
)
from hems_forecast.sources.files.settings import DateOrder, ReadSettings, Stamps

# Databases put such a date before a time of day.
_DAY_ZERO = re.compile(r"\S*(?:1899|1900|1970)\S* (?=\d\d?:)")
_CELLS_TRIED = 40
_ROWS_TRIED = 1000


@dataclass
class _Candidates:
    moments: list[Cell] = field(default_factory=list)
    days: list[Cell] = field(default_factory=list)
    clocks: list[Cell] = field(default_factory=list)

    @property
    def columns(self) -> set[int]:
        return {cell.column for cell in self.moments + self.days + self.clocks}


def find_time_columns(table: Table, settings: ReadSettings) -> TimeColumns:
    candidates = _candidates(table)
    if moments := _of_the_readings(table, candidates):
        found = _from_moments(table, moments)
    else:
        found = _from_dates(table, _without_bookkeeping(table, candidates.days), candidates.clocks)
    if not found.numbering and not _has_zone(table, found.start.date[0]):
        found = _with_zone_column(table, found)
    order = settings.date_order or date_order(_dates(table, found.start))
    stated = _stated_offset(table, found.start)
    written = _first_offset(table, found.start, order, stated)
    if isnan(written) and not settings.timezone:
        raise InputError(
            "its times have no UTC offset: name their zone with --timezone, such as Europe/Berlin."
        )
    stamps = found.timing.stamps or (Stamps.END if states_end_stamps(table.banner) else None)
    used = candidates.columns | found.start.columns
    if found.numbering:
        used |= {found.numbering.column, found.numbering.quarter or found.numbering.column}
    timing = replace(found.timing, is_utc=not isnan(written), stamps=stamps, written_offset=written)
    return replace(found, used=frozenset(used), order=order, offset=stated, timing=timing)


def _candidates(table: Table) -> _Candidates:
    found, serials = _Candidates(), []
    for column, header in enumerate(table.header):
        cells = table.cells(column)[:_CELLS_TRIED]
        if HOME_IDS.fullmatch(key(header)) or unit_in(header) or not cells:
            continue
        for cell in [Cell(column, 0), Cell(column, 1)] if are_ranges(cells) else [Cell(column)]:
            texts = list(map(cell.text_in, cells))
            if mostly(texts, is_moment):
                (found.days if _is_whole_days(table, cell) else found.moments).append(cell)
            elif mostly(texts, _is_clock):
                found.clocks.append(cell)
            elif mostly(texts, _DAY_ZERO.match):
                found.clocks.append(replace(cell, respell=partial(_DAY_ZERO.sub, "")))
            elif _speaks_of_time(header) and (respell := figure_clock(table.cells(column))):
                found.clocks.append(replace(cell, respell=respell))
            elif mostly(texts, is_counted_moment) and (column == 0 or _speaks_of_time(header)):
                serials.append(cell)
    is_dated = bool(found.moments or found.days)
    for cell in serials:
        # Beside written dates, only a Unix time that is named as one is more than a row's number.
        if not is_dated or (_speaks_of_time(table.header[cell.column]) and _has_zone(table, cell)):
            (found.days if _is_whole_days(table, cell) else found.moments).append(cell)
    return found


def _of_the_readings(table: Table, candidates: _Candidates) -> list[Cell]:
    """Keep the moments that change from reading to reading, unlike a query's span or a revision's time."""

    def variety(*cells: Cell) -> int:
        first_rows = [column[:_ROWS_TRIED] for column in table.sample]
        return len(set(zip(*(first_rows[cell.column].values.tolist() for cell in cells), strict=True)))

    if len(candidates.moments) + len(candidates.days) < 2:
        return candidates.moments
    varieties = {cell: variety(cell) for cell in candidates.moments}
    most = max([variety(*candidates.days, *candidates.clocks), *varieties.values()])
    moments = [cell for cell, count in varieties.items() if 4 * count > most]
    return [cell for cell in _without_bookkeeping(table, moments + candidates.days) if cell in moments]


def _without_bookkeeping(table: Table, cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if not BOOKKEEPING.fullmatch(key(table.header[cell.column]))] or cells


def _is_clock(cell: str) -> bool:
    return clock_seconds(re.sub(r"(?<=:\d\d) ?(?:Z|[+-]\d\d:?\d\d)$", "", cell)) is not None


def _speaks_of_time(header: str) -> bool:
    return bool(said_in(header) & {Word.TIME, Word.START, Word.END, Word.SLOT})


def _is_whole_days(table: Table, cell: Cell) -> bool:
    texts = map(cell.text_in, table.cells(cell.column))
    dates = [text for text in texts if is_moment(text) or is_counted_moment(text)]
    return all(is_date(MIDNIGHT.sub("", text)) or (len(text) == 5 and text.isdecimal()) for text in dates)


def _stamps(table: Table, cell: Cell) -> Stamps | None:
    if cell.side is not None:
        return (Stamps.START, Stamps.END)[cell.side]
    header = table.header[cell.column]
    said = said_in(header)
    # Enedis's "horodate" and "HE", for hour ending, are ends too.
    if Word.END in said or key(header) in ("horodate", "he"):
        return Stamps.END
    return Stamps.START if Word.START in said else None


def _ends(table: Table, cells: list[Cell]) -> tuple[Cell, Cell | None, Stamps | None]:
    """Give the cell to take the time from, the one with the interval's end, and what the first names."""
    ends = [cell for cell in cells if _stamps(table, cell) is Stamps.END]
    starts = [cell for cell in cells if cell not in ends]
    if not starts:
        return ends[0], None, Stamps.END
    start = min(starts, key=lambda cell: _stamps(table, cell) is None)
    return start, next(iter(ends), None), Stamps.START if ends else _stamps(table, start)


def _from_moments(table: Table, moments: list[Cell]) -> TimeColumns:
    marked = [cell for cell in moments if _has_zone(table, cell)]
    start, end, stamps = _ends(table, marked or moments)
    if stamps is None and any(re.search(r"[ T]24:00", text) for text in table.cells(start.column)):
        stamps = Stamps.END
    if stamps is None and key(table.header[start.column]) == "time" and start in marked:
        stamps = Stamps.START  # This is our own format.
    return TimeColumns(When((start,)), Timing(stamps=stamps), When((end,)) if end else None)


def _has_zone(table: Table, cell: Cell) -> bool:
    moments = read_moments(cell.of([column[:100] for column in table.sample]), DateOrder.DMY)
    return bool(np.any(~np.isnan(moments.offset))) or not isnan(offset_in(table.header[cell.column]))


def _from_dates(table: Table, days: list[Cell], clocks: list[Cell]) -> TimeColumns:
    date: tuple[Cell, ...]
    end_date: tuple[Cell, ...]
    if days:
        first, last, _ = _ends(table, days)
        date, end_date = (first,), (last or first,)
    else:
        date = end_date = _date_parts(table)
    # A clock that never changes is a duration.
    clocks = [cell for cell in clocks if len(table.cells(cell.column)) > 1] or clocks
    hour, minute = _slot_column(table, clocks), _named(table, MINUTES)
    if hour is not None and minute is not None and len(table.cells(minute)) > 1 and not clocks:
        padded = Cell(minute, respell=lambda cell: cell.zfill(2))
        return TimeColumns(When(date, (Cell(hour), padded)), Timing())
    if hour is not None:
        timing = Timing(stamps=Stamps.START, is_numbered=True)
        return TimeColumns(When(date), timing, numbering=_numbering(table, hour))
    if not clocks:
        return TimeColumns(When(date), Timing())
    clock, end, stamps = _ends(table, clocks)
    if stamps is None and any(clock.text_in(text).startswith("24") for text in table.cells(clock.column)):
        stamps = Stamps.END
    return TimeColumns(When(date, (clock,)), Timing(stamps=stamps), When(end_date, (end,)) if end else None)


def _slot_column(table: Table, clocks: list[Cell]) -> int | None:
    """Find a column that counts the hours or quarter-hours of the day, as 1, 2, ... or 01:00 to 24:00."""
    found = {}
    for column, header in enumerate(table.header):
        cells = table.cells(column)
        numbers = {number for cell in cells if (number := slot_number(cell)) is not None}
        if not mostly(cells, lambda cell: slot_number(cell) is not None) or unit_in(header):
            continue
        if clocks:
            is_slot = clocks == [Cell(column)] and min(numbers) == 1 and 24 <= len(numbers) == len(cells)
        else:
            is_slot = Word.SLOT in said_in(header) or {*range(1, 24)} <= numbers <= {*range(26)}
        if is_slot:
            found[column] = (Word.SLOT in said_in(header), len(numbers))
    return max(found, key=found.__getitem__, default=None)


def _numbering(table: Table, hour: int) -> Numbering:
    quarter = _named(table, QUARTERS)
    if quarter is None or {*map(slot_number, table.cells(quarter))} != {1, 2, 3, 4}:
        return Numbering(hour)
    return Numbering(hour, quarter, first_hour=int(0 not in map(slot_number, table.cells(hour))))


def _named(table: Table, names: re.Pattern[str]) -> int | None:
    return next((column for column, header in enumerate(table.header) if names.fullmatch(key(header))), None)


def _date_parts(table: Table) -> tuple[Cell, ...]:
    parts = [column for names in DATE_PARTS if (column := _named(table, names)) is not None]
    if len(parts) < len(DATE_PARTS):
        raise InputError(
            "no column holds times: add one named time, with values like 2025-10-25T13:00+02:00."
        )
    return tuple(map(Cell, parts))


def _with_zone_column(table: Table, found: TimeColumns) -> TimeColumns:
    column = _named(table, ZONE_NAMES)
    if column is None or not mostly(table.cells(column), is_zone):
        return found
    zone = (Cell(column),)
    end = replace(found.end, zone=zone) if found.end else None
    return replace(found, start=replace(found.start, zone=zone), end=end)


def _dates(table: Table, when: When) -> Iterator[set[str]]:
    date = When(when.date)
    yield dates_in(date.of(table.sample))
    for chunk in table.chunks():
        yield dates_in(date.of(chunk))


def _stated_offset(table: Table, when: When) -> float:
    """Give the offset of a zone that is named in the time's header, or in a line above it."""
    offsets = [offset_in(table.header[cell.column]) for cell in (*when.date, *when.clock)]
    return next((offset for offset in offsets if not isnan(offset)), stated_offset(table.banner))


def _first_offset(table: Table, when: When, order: DateOrder, stated: float) -> float:
    """Give the UTC offset in which the first readable time is written, or NaN for local time."""
    column = when.of([column[:_ROWS_TRIED] for column in table.sample])
    moments = read_moments(column, order)
    marked = np.flatnonzero(~np.isnan(moments.clock + moments.offset))
    return written_offset(column[marked[:1]].texts()[0]) if len(marked) else stated
