"""This module reads numbers with either decimal mark and any grouping of thousands."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice
from math import nan

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Floats
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.phrases import unit_in
from hems_forecast.sources.files.cells.table import Table, tidy
from hems_forecast.sources.files.notes import quoted
from hems_forecast.sources.files.settings import Decimal

_NO_VALUE = re.compile(
    r"|-+|\?|[+-]?(?:nan|inf|infinity)|n/?a|n\.a\.|null|none|unknown|unavailable|#.*", re.I
)
_SUFFIX = r"(?: ?([kKM]?[wW](?:[hH])?|°? ?[CFK]|%|m/s|km/h|mph|m2))?"
_NUMBER = re.compile(rf"([+-]?(?:\d[\d.,' ]*\d|\d|\d[.,]|[.,]\d+)(?:[eE][+-]?\d{{1,3}})?){_SUFFIX}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,](\d*))?")
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # A number like 1.234 may also be over a thousand.
_PLAIN = {mark: re.compile(rf"-?\d{{1,20}}(?:[{mark}]\d+)?", re.ASCII) for mark in (".", ",", ".,")}
_ACCOUNTING_MINUS = re.compile(r"\((.+)\)|(.+)-")
_ESTIMATE_MARK = re.compile(r" ?(?:\*+|\([A-Za-z]\))$")
_LONGEST = 40
_CELLS_FOR_MARK = 500
_MARKS = {Decimal.POINT: ".", Decimal.COMMA: ","}


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or says in some way that there is no value."""
    return bool(_NO_VALUE.fullmatch(cell))


def is_number(cell: str) -> bool:
    return not np.isnan(parse_number(cell, "."))


def is_identifier(cell: str) -> bool:
    """Tell whether a cell is written as meter numbers are: five digits or more, and no fraction."""
    return bool(re.fullmatch(r"[A-Za-z\d -]*\d{5}[A-Za-z\d -]*(?:\.0)?", cell)) and not suffix_of(cell)


def is_numeric(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if not is_blank(cell)]
    return 2 * sum(map(is_number, cells)) >= len(cells)


def unmistakable(value: float) -> str:
    """Write a number so that it reads the same whichever decimal mark the cells around it use."""
    text = repr(value).removesuffix(".0")
    return text + "0" if re.match(_EITHER_WAY, text) else text


def suffix_of(cell: str) -> str:
    """Give the unit that is typed after a number, if any."""
    found = _match(cell)
    return (found[2] or "") if found else ""


def parse_number(cell: str, mark: str) -> float:
    """Read a number, or give NaN. `mark` decides only where the cell could be read either way."""
    found = _match(cell)
    if not found:
        return nan
    digits = found[1]
    grouped = _GROUPED.fullmatch(digits)
    if grouped and not (grouped[1] in mark and re.match(_EITHER_WAY, digits)):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return nan


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    cell = _ESTIMATE_MARK.sub("", cell)
    if accounting := _ACCOUNTING_MINUS.fullmatch(cell):
        cell = f"-{accounting[1] or accounting[2]}"
    return _NUMBER.fullmatch(cell)


@dataclass(frozen=True)
class Numbers:
    values: Floats
    unreadable: int = 0
    example: str | None = None


def read_numbers(column: TableColumn, mark: str, unit: Unit | None = None) -> Numbers:
    """Read a column's numbers. With `unit`, a cell that names another unit is converted to it."""
    if column.values.dtype.kind != "M" and column.cells is None:
        return Numbers(column.values.astype(float))
    places, cells = column.distinct()
    is_plain = _PLAIN[mark].fullmatch
    values = np.array(
        [
            float(cell.replace(",", "."))
            if is_plain(cell)
            else parse_number(tidy(cell), mark) * _factor(cell, unit)
            for cell in cells
        ]
    )
    bad = [place for place in np.flatnonzero(np.isnan(values)) if not is_blank(tidy(cells[place]))]
    if not bad:
        return Numbers(values[places])
    return Numbers(values[places], int(np.isin(places, bad).sum()), cells[bad[0]])


def _factor(cell: str, unit: Unit | None) -> float:
    own = unit_in(suffix_of(cell)) if unit else None
    if own is None or unit is None:
        return 1.0
    return own.scale / unit.scale if own.is_power == unit.is_power else nan


def decimal_mark(table: Table, columns: Sequence[int], given: Decimal | None) -> str:
    """Find the decimal mark of some columns, or both marks, from the first cells that show one."""
    if given:
        return _MARKS[given]
    shown, doubtful, has_whole = set(), set(), False
    for count, found in enumerate(filter(None, map(_match, _cells(table, columns)))):
        if re.match(_EITHER_WAY, found[1]):
            doubtful.add(found[1])
        elif mark := _shown_mark(found[1]):
            shown.add(mark)
        else:
            has_whole |= found[1].lstrip("-0").isdigit()
        if shown and count >= _CELLS_FOR_MARK:
            break
    if shown or not doubtful:
        return "".join(mark for mark in ".," if mark in shown) or "."
    return _doubtful_mark(sorted(doubtful), has_whole, table.separator)


def _doubtful_mark(cells: list[str], has_whole: bool, separator: str) -> str:
    """Choose the mark for numbers that each have one mark with three digits after it, or none."""
    mark = cells[0][-4]
    if (mark == "." and separator == ",") or (not has_whole and separator != ","):
        return mark
    # Whoever writes 850 for 850.000 would write 1.46 for 1.460.
    if has_whole and len(cells) >= 20 and any(cell.endswith("0") for cell in cells):
        return "," if mark == "." else "."
    raise InputError(
        f"{quoted(cells[0])} may have a decimal mark or a thousands mark: "
        "set --decimal point or --decimal comma."
    )


def _cells(table: Table, columns: Sequence[int]) -> Iterator[str]:
    texts = [column for column in columns if table.sample[column].cells is not None]
    for chunk in table.chunks() if texts else ():
        for column in texts:
            cells = chunk[column].distinct()[1]
            yield from islice(filter(str.isdecimal, cells), 2)
            yield from filterfalse(str.isdecimal, cells)


def _shown_mark(digits: str) -> str | None:
    grouped = _GROUPED.fullmatch(digits)
    if grouped and grouped[1] in ".,":
        return "," if grouped[1] == "." else "."
    marks = re.findall("[.,]", digits)
    return marks[0] if len(marks) == 1 else None
