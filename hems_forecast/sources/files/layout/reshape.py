"""This module turns tables whose time runs across the columns into a row for each reading."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import isclose

import numpy as np

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR
from hems_forecast.metering.units import UNITS, Unit
from hems_forecast.sources.files.cells.column import TableColumn, stacked
from hems_forecast.sources.files.cells.dates import is_date
from hems_forecast.sources.files.cells.numbers import is_number, is_numeric, read_numbers
from hems_forecast.sources.files.cells.phrases import unit_in
from hems_forecast.sources.files.cells.table import Chunk, Row, Table, chunks_of, mostly
from hems_forecast.sources.files.cells.timestamps import (
    SECONDS_PER_DAY,
    clock_seconds,
    is_moment,
    split_range,
)
from hems_forecast.sources.files.cells.vocabulary import DATE_PARTS, HOME_IDS, Word, fold, key, said_in
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.layout.banner import stated_unit
from hems_forecast.sources.files.layout.row_times import figure_clock

_SLOTS_A_DAY = (24, 48, 96, 144, 288)
_COUNTED = re.compile(r"(\D{0,40}?)(\d{1,3})(\D{0,20})")
_FOUR_FIGURES = re.compile(r"(?<!\d)([012]\d)([0-5][05])(?![\d:])")
_DAYS_ADDED = 30
_CLOCK_IN_HEADER = re.compile(r"\d{1,2}(?::\d\d){1,2}(?: ?[ap]m)?|\d{1,2} ?[ap]m|\d{1,2}h\d\d")


def times_across(file: Delimited) -> Table | None:
    """Reshape a table with a column for each day, or for each time as the Energy dashboard writes."""
    head = file.head
    firsts = (
        (number, _first_time(row, head[number + 1 : number + 30])) for number, row in enumerate(head[:20])
    )
    number, names = next(((number, first) for number, first in firsts if first), (0, 0))
    if not names:
        return None
    header = head[number]
    is_days = is_date(header[names])
    times = [time if is_moment(time) else "" for time in header[names:]]

    def rows() -> Iterator[Row]:
        for row in islice(file.rows(), number + 1, None):
            if _is_dashboard(header) and row[2:3] in (["W"], ["kW"]):
                continue  # These rows are the same meters again.
            cells = zip(times, row[names:], strict=False)
            yield from ([*row[:names], time, value] for time, value in cells if time and value)

    columns = [*header[:names], "date" if is_days else "start", "value"]
    return Table(
        columns,
        lambda: chunks_of(rows(), len(columns)),
        head[:number],
        file.separator,
        is_interval=_is_dashboard(header),
        is_day_rows=is_days,
    )


def _first_time(header: Row, below: list[Row]) -> int:
    """Find the column from which a header holds only times, with numbers under them, or give 0."""
    first = next((at for at, cell in enumerate(header[:8]) if is_moment(cell)), 0)
    times = [cell for cell in header[first : first + 30] if cell]
    without_total = times[:-1] if len(times) > 2 else times
    if not first or not all(map(is_moment, without_total)):
        return 0
    if _is_dashboard(header) or len(set(times)) > 5:
        return first
    has_a_day_below = len(below) >= min(_SLOTS_A_DAY) - 1
    is_filled = mostly(
        below, lambda row: len(row) > first + 1 and all(map(is_number, row[first : first + 2]))
    )
    is_timed = mostly(below, lambda row: any(map(is_moment, row[:8])))
    return first if len(times) > 1 and has_a_day_below and is_filled and not is_timed else 0


def _is_dashboard(header: Row) -> bool:
    return list(map(key, header[:3])) == ["entityid", "type", "unit"]


def by_slot(table: Table) -> Table:
    """Reshape a table with a row for each day and a column for each interval. Others stay as they are."""
    slots = _clock_slots(table.header) or _counted_slots(table)
    if not slots or not mostly(list(slots), lambda column: is_numeric(table, column)):
        return table
    others = [column for column in range(len(table.header)) if column not in slots]
    if any(_is_within_day(cell) for column in others for cell in table.cells(column)):
        return table  # These are two dozen numbered loads, not the hours of a day.
    kept = [column for column in others if not _is_total(table, column)]
    totals = [column for column in others if column not in kept]
    unit = next(filter(None, (unit_in(table.header[column]) for column in [min(slots), *kept])), None)
    unit = unit or stated_unit(table.banner) or _unit_from_total(table, list(slots), totals)
    last = max(slots)
    is_open_ended = not any(table.header[last + 1 :])

    def chunks() -> Iterator[Chunk]:
        for chunk in table.chunks():
            # The long day of autumn may run on past the header.
            beyond = range(last + 1, len(chunk) if is_open_ended else 0)
            yield _melted(chunk, kept, slots | {column: slots[last] + column - last for column in beyond})

    header = [
        *(table.header[column] for column in kept),
        "interval",
        f"value {unit.symbol}" if unit else "value",
    ]
    return replace(table, header=header, chunks=chunks, is_day_rows=True)


def _is_within_day(cell: str) -> bool:
    return is_moment(cell) and ":" in cell and not re.search(r"[ T]0?0:00", cell)


def _is_total(table: Table, column: int) -> bool:
    """Tell whether a column holds a number for the whole day, other than its date or the home's id."""
    name, cells = table.header[column], table.cells(column)
    names_row = HOME_IDS.fullmatch(key(name)) or Word.TIME in said_in(name) or mostly(cells, is_moment)
    is_date_part = any(part.fullmatch(key(name)) for part in DATE_PARTS)
    return is_numeric(table, column) and not (names_row or is_date_part)


def _unit_from_total(table: Table, slots: list[int], totals: list[int]) -> Unit | None:
    """Find the unit in which the intervals add up to the day's energy that is given beside them."""

    def amount(column: int) -> float:
        return float(np.nansum(read_numbers(table.sample[column][:_DAYS_ADDED], ".,").values))

    for column in totals:
        unit, whole = unit_in(table.header[column]), amount(column)
        if unit and not unit.is_power and whole > 0:
            summed = sum(map(amount, slots))
            for candidate in (unit, *UNITS):
                hours = DAY / _slots_a_day(len(slots)) if candidate.is_power else 1
                if isclose(summed * candidate.scale * hours, whole * unit.scale, rel_tol=0.2):
                    return candidate
    return None


def _slots_a_day(columns: int) -> int:
    return min(_SLOTS_A_DAY, key=lambda count: abs(count - columns))


def _melted(chunk: Chunk, kept: list[int], slots: dict[int, int]) -> Chunk:
    count = len(chunk[0])
    rows, places = np.divmod(np.arange(count * len(slots)), len(slots))
    values = stacked([chunk[column] for column in slots])[places * count + rows]
    numbers = TableColumn.of([str(number) for number in slots.values()])[places]
    return [*(chunk[column][rows] for column in kept), numbers, values]


def _clock_slots(header: Row) -> dict[int, int] | None:
    """Number each column in its day, from headers such as 00:30 or 00:00-00:30."""
    figures = list(filter(is_number, header))
    if len(figures) >= DAY and (respell := figure_clock(figures)):
        header = list(map(respell, header))
    seconds = {column: at for column, name in enumerate(header) if (at := _first_clock(name)) is not None}
    per_day = _slots_a_day(len(seconds))
    step = SECONDS_PER_DAY // per_day
    if not 0 <= len(seconds) - per_day <= per_day // 24 or any(
        60 < at % step < step - 60 for at in seconds.values()
    ):
        return None
    # Some files write 00:01 or 00:59.
    seconds = {column: round(at / step) * step for column, at in seconds.items()}
    columns = list(seconds)
    if seconds[columns[0]] > seconds[columns[1]] > seconds[columns[2]]:
        columns.reverse()
    names_ends = seconds[columns[0]] == step and not split_range(header[columns[0]])
    if names_ends:
        seconds = {column: (at or SECONDS_PER_DAY) - step for column, at in seconds.items()}
    return {column: at // step + 1 for column, at in seconds.items()}


def _first_clock(name: str) -> int | None:
    span = split_range(name)
    found = _CLOCK_IN_HEADER.search(_FOUR_FIGURES.sub(r"\1:\2", fold(span[0] if span else name)))
    seconds = clock_seconds(found[0].replace(".", ":")) if found else None
    return seconds if seconds is not None and seconds <= SECONDS_PER_DAY + SECONDS_PER_HOUR else None


def _counted_slots(table: Table) -> dict[int, int] | None:
    """Number the columns from headers such as 1, H01 or hh_0. Columns of flags may be numbered too."""
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(table.header):
        if found := _COUNTED.fullmatch(fold(name)):
            runs[found[1]][column] = int(found[2])
    for numbers in runs.values():
        if not table.has_names:
            numbers = {column: number for column, number in numbers.items() if _holds_amounts(table, column)}
        first, count = min(numbers.values(), default=0), len(set(numbers.values()))
        is_day = any(count in (slots, slots + slots // 24) for slots in _SLOTS_A_DAY)
        is_run = is_day and (first <= 1 or not table.has_names) and max(numbers.values()) == first + count - 1
        if is_run and mostly(list(numbers), lambda column: is_numeric(table, column)):
            return {column: number - first + 1 for column, number in numbers.items()}
    return None


def _holds_amounts(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return mostly(cells, is_number) and not mostly(cells, lambda cell: re.fullmatch(r"\d{6,}", cell))
