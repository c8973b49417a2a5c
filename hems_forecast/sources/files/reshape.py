"""Tables with time running across the columns, turned into a row for each reading."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.sources.files.column import Column, stacked
from hems_forecast.sources.files.delimited import Delimited
from hems_forecast.sources.files.labels import unit_in
from hems_forecast.sources.files.moments import SECONDS_PER_DAY, clock_seconds, is_moment, split_range
from hems_forecast.sources.files.numbers import is_numeric
from hems_forecast.sources.files.table import Chunk, Row, Table, chunks_of, mostly
from hems_forecast.sources.files.vocabulary import HOME_IDS, Word, fold, key, said_in

_SLOTS_A_DAY = (24, 48, 96, 144, 288)
_COUNTED = re.compile(r"(\D{0,20}?)(\d{1,3})(\D{0,8})")
_CLOCK_IN_HEADER = re.compile(r"\d{1,2}(?::\d\d){1,2}(?: ?[ap]m)?|\d{1,2} ?[ap]m|\d{1,2}h\d\d|^\d\d\.\d\d$")


def times_across(file: Delimited) -> Table | None:
    """A row for each load and a column for each time, as the Energy dashboard writes."""
    number = next((number for number, row in enumerate(file.head[:20]) if _first_time(row)), None)
    if number is None:
        return None
    header = file.head[number]
    names = _first_time(header)

    def rows() -> Iterator[Row]:
        for row in islice(file.rows(), number + 1, None):
            cells = zip(header[names:], row[names:], strict=False)
            yield from ([*row[:names], time, value] for time, value in cells if value)

    columns = [*header[:names], "start", "value"]
    return Table(
        columns,
        lambda: chunks_of(rows(), len(columns)),
        file.head[:number],
        file.separator,
        _is_dashboard(header),
    )


def _first_time(header: Row) -> int:
    """The column from which a header holds only times; 0 if it is no such header."""
    first = next((at for at, cell in enumerate(header[:8]) if is_moment(cell)), 0)
    times = [cell for cell in header[first : first + 30] if cell]
    return first if (_is_dashboard(header) or len(set(times)) > 5) and all(map(is_moment, times)) else 0


def _is_dashboard(header: Row) -> bool:
    return list(map(key, header[:3])) == ["entityid", "type", "unit"]


def by_slot(table: Table) -> Table:
    """A row for each day, with a column for each of its intervals. Any other table comes back as it is."""
    slots = _clock_slots(table.header) or _counted_slots(table.header)
    if not slots or not mostly(list(slots), lambda column: is_numeric(table, column)):
        return table
    others = [column for column in range(len(table.header)) if column not in slots]
    if any(_is_within_day(cell) for column in others for cell in table.cells(column)):
        return table  # two dozen numbered loads, not the hours of a day
    kept = [column for column in others if not _is_total(table, column)]
    unit = next(filter(None, (unit_in(table.header[column]) for column in [min(slots), *others])), None)
    last = max(slots)
    is_open_ended = not any(table.header[last + 1 :])

    def chunks() -> Iterator[Chunk]:
        for chunk in table.chunks():
            # The long day of autumn may run on past the header.
            beyond = range(last + 1, len(chunk) if is_open_ended else 0)
            yield _melted(chunk, kept, slots | {column: slots[last] + column - last for column in beyond})

    header = [*(table.header[column] for column in kept), "interval", f"value {unit.symbol if unit else ''}"]
    return replace(table, header=header, chunks=chunks, is_day_rows=True)


def _is_within_day(cell: str) -> bool:
    return is_moment(cell) and ":" in cell and not re.search(r"[ T]0?0:00", cell)


def _is_total(table: Table, column: int) -> bool:
    """A number for the whole day, and neither its date nor the home's id."""
    name, cells = table.header[column], table.cells(column)
    names_row = HOME_IDS.fullmatch(key(name)) or Word.TIME in said_in(name) or mostly(cells, is_moment)
    return is_numeric(table, column) and not names_row


def _melted(chunk: Chunk, kept: list[int], slots: dict[int, int]) -> Chunk:
    count = len(chunk[0])
    rows, places = np.divmod(np.arange(count * len(slots)), len(slots))
    values = stacked([chunk[column] for column in slots])[places * count + rows]
    numbers = Column.of([str(number) for number in slots.values()])[places]
    return [*(chunk[column][rows] for column in kept), numbers, values]


def _clock_slots(header: Row) -> dict[int, int] | None:
    """Each column's number in the day, from headers such as 00:30 or 00:00-00:30."""
    seconds = {column: at for column, name in enumerate(header) if (at := _first_clock(name)) is not None}
    per_day = min(_SLOTS_A_DAY, key=lambda count: abs(count - len(seconds)))
    if not 0 <= len(seconds) - per_day <= per_day // 24:
        return None
    step = SECONDS_PER_DAY // per_day
    columns = list(seconds)
    if seconds[columns[0]] > seconds[columns[1]] > seconds[columns[2]]:
        columns.reverse()
    names_ends = seconds[columns[0]] == step and not split_range(header[columns[0]])
    if names_ends:
        seconds = {column: (at or SECONDS_PER_DAY) - step for column, at in seconds.items()}
    return {column: at // step + 1 for column, at in seconds.items()}


def _first_clock(name: str) -> int | None:
    span = split_range(name)
    found = _CLOCK_IN_HEADER.search(fold(span[0] if span else name))
    seconds = clock_seconds(found[0].replace(".", ":")) if found else None
    return seconds if seconds is not None and seconds <= SECONDS_PER_DAY + SECONDS_PER_HOUR else None


def _counted_slots(header: Row) -> dict[int, int] | None:
    """From headers such as 1, H01 or hh_0."""
    found = {column: match for column, name in enumerate(header) if (match := _COUNTED.fullmatch(fold(name)))}
    stems = [match[1] for match in found.values()]
    stem = max(stems, key=stems.count, default="")
    numbers = {column: int(match[2]) for column, match in found.items() if match[1] == stem}
    first, count = min(numbers.values(), default=0), len(set(numbers.values()))
    is_day = any(count in (slots, slots + slots // 24) for slots in _SLOTS_A_DAY)
    if not is_day or first > 1 or max(numbers.values()) != first + count - 1:
        return None
    return {column: number - first + 1 for column, number in numbers.items()}
