"""This module finds where the table starts, below any title, account details or second header row."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import zip_longest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.numbers import is_blank, is_number
from hems_forecast.sources.files.cells.table import NAMELESS, Row, Table
from hems_forecast.sources.files.cells.timestamps import is_counted_moment, is_moment, is_moment_or_span
from hems_forecast.sources.files.cells.vocabulary import Word, said_in
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.notes import no_rows

_COLUMNS_SEARCHED = 30
_DATED_BANNER_LINES = 3
_WIDE = 20


def timed_table(file: Delimited) -> Table:
    """Find the table whose rows each have a time."""
    head = file.head
    if not any(map(any, head)):
        raise InputError("it is empty: download it again.")
    if _ends_with_header(head):
        raise no_rows()
    first = _first_row_with(head, is_moment_or_span)
    counted = _first_row_with(head, _is_counted_or_year)
    if first is None or (
        counted is not None and _count(head, is_moment_or_span) * 3 < _count(head, _is_counted_or_year)
    ):
        first = counted
    if first is None:
        raise InputError(
            "no row has a full date: download hourly or finer readings, with times like 2025-10-25 13:00."
        )
    above = [row for row in head[:first] if any(row)]
    width = Counter(len(row) for row in head[first:] if any(row)).most_common(1)[0][0]
    if above and (len(above[-1]) > 1 or width == 1):
        return table_below(file, first, above, width)
    return table_below(file, first, [*above, [NAMELESS.format(number + 1) for number in range(width)]], width)


def table_below(file: Delimited, first: int, above: list[Row], width: int) -> Table:
    """Give the table that starts at row `first`, under the header that ends `above`."""
    *banner, header = above
    if banner and len(banner[-1]) > 1 and (_is_units(header, banner[-1]) or _has_twins(header, banner[-1])):
        upper = banner.pop()
        if not _is_units(header, upper):
            upper = _filled_right(upper)
        header = [" ".join(filter(None, pair)) for pair in zip_longest(upper, header, fillvalue="")]
    limits.check(max(width, len(header)), limits.COLUMNS, "columns")
    return Table(header, partial(file.chunks, first, max(width, len(header))), banner, file.separator)


def _ends_with_header(head: list[Row]) -> bool:
    """Tell whether nothing follows the header but perhaps a total or a remark."""
    rows = [row[:_COLUMNS_SEARCHED] for row in head if any(row)]
    named = [at for at, row in enumerate(rows[:_WIDE]) if _names_a_time(row) and not _has_time(row)]
    if len(rows) == 1 and len(rows[0]) > 1 and not any(cell[:1].isdigit() for cell in rows[0]):
        return True
    if not named or len(rows) - named[-1] > 2:
        return False
    above, below = rows[: named[-1]], rows[named[-1] + 1 :]
    has_readings = any(_has_time(row) and sum(map(is_number, row)) for row in above)
    return not has_readings and not any(_has_time(row) or row[0][:1].isdigit() for row in below)


def _has_time(row: Row) -> bool:
    return any(is_moment_or_span(cell) or is_counted_moment(cell) for cell in row)


def _names_a_time(row: Row) -> bool:
    return len(row) > 1 and any(said_in(cell) & {Word.TIME, Word.START} for cell in row[:_WIDE])


def _is_counted_or_year(cell: str) -> bool:
    return is_counted_moment(cell) or (len(cell) == 4 and "1990" <= cell <= "2099" and cell.isdecimal())


def _columns_with(head: list[Row], test: Callable[[str], bool]) -> Counter[int]:
    return Counter(at for row in head for at, cell in enumerate(row[:_COLUMNS_SEARCHED]) if test(cell))


def _count(head: list[Row], test: Callable[[str], bool]) -> int:
    return max(_columns_with(head, test).values(), default=0)


def _first_row_with(head: list[Row], is_time: Callable[[str], bool]) -> int | None:
    """Find the first row of readings. A date above the table is in another column, or has no value."""
    times = _columns_with(head, is_time)
    if not times:
        return None
    column = times.most_common(1)[0][0]
    timed = [at for at, row in enumerate(head) if is_time(_cell(row, column))]
    values = _columns_with([head[at] for at in timed], is_number)
    values.pop(column, None)
    if not values:
        return timed[0]
    value = values.most_common(1)[0][0]
    readings = [at for at in timed if is_number(_cell(head[at], value))]
    names = [
        at
        for at, row in enumerate(head[: readings[min(_DATED_BANNER_LINES, len(readings) - 1)]])
        if at not in timed and _cell(row, column) and _is_name(_cell(row, value), len(row))
    ]
    # The readings start under the last line of words that comes before most of them.
    first = next(at for at in readings if at > max(names, default=-1))
    while first and first - 1 not in names and (first - 1 in timed or _is_spoilt(head[first - 1], value)):
        first -= 1
    return first


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_name(cell: str, width: int) -> bool:
    """Tell whether a cell may be a column's name. The columns of a day's row may be named by numbers."""
    return not is_blank(cell) and (width > _WIDE or not is_number(cell))


def _is_spoilt(row: Row, value: int) -> bool:
    """Tell whether a row among the readings is empty, or has a value but no readable time."""
    return not any(row) or (len(row) <= _WIDE and is_number(_cell(row, value)))


def _is_units(row: Row, upper: Row) -> bool:
    """Tell whether a row gives the units of the names above it, as ",kWh,W" does."""
    units = [cell for cell in row if cell and not re.search("yy|hh|jj|^[([]", cell, re.IGNORECASE)]
    is_under_names = all(name for name, cell in zip_longest(upper, row) if cell)
    is_bare = all(len(cell) <= 4 and Word.TIME not in said_in(cell) for cell in units)
    return is_under_names and is_bare and not any(map(is_moment, upper))


def _has_twins(row: Row, upper: Row) -> bool:
    """Tell whether a name comes twice, and the row of groups above tells the two apart."""
    if len(upper) != len(row) or any(map(is_moment, upper)):
        return False
    named = [(group, cell) for group, cell in zip(_filled_right(upper), row, strict=True) if cell]
    return len({cell for _, cell in named}) < len(set(named)) and len(named) < _WIDE


def _filled_right(row: Row) -> Row:
    return [next(filter(None, row[at::-1]), "") for at in range(len(row))]
