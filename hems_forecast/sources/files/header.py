"""Where the table starts in a file that may have a title, account details or two header rows."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import accumulate, zip_longest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.delimited import Delimited
from hems_forecast.sources.files.labels import unit_in
from hems_forecast.sources.files.moments import is_counted_moment, is_moment
from hems_forecast.sources.files.numbers import is_number
from hems_forecast.sources.files.table import Row, Table, mostly

_COLUMNS_SEARCHED = 30
_LONGEST_UNIT = 12


def timed_table(file: Delimited) -> Table:
    """The table whose rows each have a time."""
    head = file.head
    if not any(map(any, head)):
        raise InputError("it is empty: download it again.")
    first = _first_row_with(head, is_moment)
    counted = _first_row_with(head, _is_counted_or_year)
    if first is None or (
        counted is not None and _count(head, is_moment) * 3 < _count(head, _is_counted_or_year)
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
    return table_below(file, first, [*above, [f"column {number + 1}" for number in range(width)]], width)


def table_below(file: Delimited, first: int, above: list[Row], width: int) -> Table:
    """The table that starts at row `first`, under the header that ends `above`."""
    *banner, header = above
    if banner and len(banner[-1]) > 1 and (_is_units(header, banner[-1]) or _has_twins(header, banner[-1])):
        upper = banner.pop()
        if not _is_units(header, upper):
            upper = list(accumulate(upper, lambda left, cell: cell or left))
        header = [" ".join(filter(None, pair)) for pair in zip_longest(upper, header, fillvalue="")]
    limits.check(max(width, len(header)), limits.COLUMNS, "columns")
    return Table(header, partial(file.chunks, first, max(width, len(header))), banner, file.separator)


def _is_counted_or_year(cell: str) -> bool:
    return is_counted_moment(cell) or (len(cell) == 4 and "1990" <= cell <= "2099" and cell.isdecimal())


def _columns_with(head: list[Row], test: Callable[[str], bool]) -> Counter[int]:
    return Counter(at for row in head for at, cell in enumerate(row[:_COLUMNS_SEARCHED]) if test(cell))


def _count(head: list[Row], test: Callable[[str], bool]) -> int:
    return max(_columns_with(head, test).values(), default=0)


def _first_row_with(head: list[Row], is_time: Callable[[str], bool]) -> int | None:
    """Dates above the table, such as the period exported, are elsewhere in the row or have no value."""
    times = _columns_with(head, is_time)
    if not times:
        return None
    column = times.most_common(1)[0][0]
    timed = [len(row) > column and is_time(row[column]) for row in head]
    values = _columns_with([row for row, is_timed in zip(head, timed, strict=True) if is_timed], is_number)
    values.pop(column, None)
    if not values:
        return timed.index(True)
    value = values.most_common(1)[0][0]
    valued = [len(row) > value and is_number(row[value]) for row in head]
    rows = [at for at in range(len(head)) if timed[at] and valued[at]]
    first = next((at for at in rows if any(timed[at + 1 : at + 3][:1]) or at + 1 == len(head)), rows[0])
    if not any(
        all(head[at][: column + 1]) and not timed[at] and not valued[at] for at in range(rows[0], first)
    ):
        first = rows[0]
    while first and (timed[first - 1] or _is_spoilt_reading(head, first - 1, valued)):
        first -= 1
    return first


def _is_spoilt_reading(head: list[Row], at: int, valued: list[bool]) -> bool:
    """A row with a value but no readable time, under a row that could be the header."""
    return (
        at > 0
        and valued[at]
        and len(head[at]) < 20
        and not valued[at - 1]
        and len(head[at - 1]) == len(head[at])
    )


def _is_units(row: Row, upper: Row) -> bool:
    """A row such as ",kWh,W" under the names."""
    filled = [cell for cell in row if cell]
    short = all(len(cell) <= _LONGEST_UNIT or "yy" in cell.lower() for cell in filled)
    names_more = sum(map(bool, upper)) >= len(filled) and abs(len(upper) - len(row)) <= 1
    bare = mostly(
        filled, lambda cell: cell[0] in "([" or (len(cell) <= 4 and unit_in(cell)) or cell[0] in "°%"
    )
    has_names = all(name for name, cell in zip_longest(upper, row) if cell)
    return short and names_more and has_names and (sum(map(bool, upper)) > len(filled) or bare)


def _has_twins(row: Row, upper: Row) -> bool:
    """Names that need the row of groups above to tell them apart."""
    filled = [cell for cell in row if cell]
    return len(set(filled)) < len(filled) < 20 and len(upper) == len(row)
