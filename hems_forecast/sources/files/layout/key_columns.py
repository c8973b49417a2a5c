"""This module finds the columns that say whose reading a row is, and of which load, register and unit."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.sources.files.cells.numbers import (
    is_identifier,
    is_number,
    is_numeric,
)
from hems_forecast.sources.files.cells.phrases import plain_words, register_in_words, unit_in
from hems_forecast.sources.files.cells.table import Table, mostly
from hems_forecast.sources.files.cells.vocabulary import (
    FACTORS,
    HOME_IDS,
    LOAD_NAMES,
    MEDIA,
    REGISTER_CODES,
    REGISTERS,
    UNIT_NAMES,
    Word,
    key,
    said_in,
)
from hems_forecast.sources.files.layout.labels import (
    ELECTRICITY,
    Label,
    LabelRole,
    label_of,
    medium_named,
)
from hems_forecast.sources.files.layout.lookalikes import holds_identifiers
from hems_forecast.sources.files.layout.row_times import TimeColumns
from hems_forecast.sources.files.layout.sections import SECTION, title_and_copy

_OUTFLOWS = {LabelRole.EXPORT, LabelRole.SOLAR, LabelRole.PRODUCTION}
_FLOWS = {LabelRole.IMPORT, LabelRole.USE, *_OUTFLOWS}
_MOST_REGISTERS = 30
_ROWS_FOR_REPEATS = 50_000
_MANY_REPEATS = 0.25
_CLOCK_CHANGES = 3
_METERS_IN_TURN = 3
_REGISTERS_OF_A_METER = 8
_MEDIA_BY_LETTER = {"E": "electricity", "G": "gas", "W": "water"}
_CODE = re.compile(r"[^\W_]{1,6}")


def register_text(header: str, cell: str) -> str:
    """Put a register's cell into words: 1 under Tariff is "tariff 1". An unknown code is a register."""
    if header == SECTION:
        return title_and_copy(cell)[0]
    if FACTORS.fullmatch(key(header)):
        return "export" if cell.startswith("-") else ""
    if MEDIA.fullmatch(key(header)) and cell in _MEDIA_BY_LETTER:
        return _MEDIA_BY_LETTER[cell]
    words = register_in_words(cell)
    is_code = (
        _names_registers(header) and _CODE.fullmatch(words) and not said_in(" ".join(plain_words(words)))
    )
    is_meter = (is_identifier(cell) and not said_in(cell)) or (cell.isdecimal() and names_rows(header))
    if is_code or is_meter:
        return f"register #{key(cell)}"
    return f"tariff {cell}" if _names_tariffs(header) and len(cell) == 1 else words


class Repeats:
    """This counts how many of the first rows repeat the time and the load of an earlier one."""

    def __init__(self, table: Table, times: TimeColumns, keys: list[int]) -> None:
        self._sample = [column[:_ROWS_FOR_REPEATS] for column in table.sample]
        at, extra = times.read(self._sample)
        self._rows = pd.DataFrame({"at": at, "extra": extra})[~np.isnan(at)]
        self._keys = keys

    def hours(self) -> int:
        """Count the hours with a repeat. The autumn clock change makes one in a year."""
        return int((self._rows["at"][self._repeated(())] // SECONDS_PER_HOUR).nunique())

    def share(self, told_apart_by: Iterable[int] = ()) -> float:
        return float(self._repeated(told_apart_by).sum() / max(len(self._rows), 1))

    def _repeated(self, told_apart_by: Iterable[int]) -> pd.Series:
        rows = self._rows.index
        cells = {str(column): self._sample[column].values[rows] for column in (*self._keys, *told_apart_by)}
        return self._rows.assign(**cells).duplicated()


def is_home(table: Table, column: int) -> bool:
    name = key(table.header[column])
    if not HOME_IDS.fullmatch(name):
        return False
    if Word.HOME not in said_in(name) or not is_numeric(table, column):
        return True
    # A column named "household" holds either ids or the household's load.
    has_own_values = any(key(header) in ("kwh", "wh", "kw", "w", "watts", "value") for header in table.header)
    return has_own_values and not any(re.search("[.,]", cell) for cell in table.cells(column))


def is_replaced_meter(table: Table, column: int, times: TimeColumns) -> bool:
    """Tell whether the few ids in a column of meters follow each other in time, as one home's meters do."""
    is_few = key(table.header[column]) == "meterid" and 1 < len(table.cells(column)) <= _METERS_IN_TURN
    return is_few and Repeats(table, times, []).hours() <= 1 and not any(islice(table.chunks(), 1, 2))


def is_name(table: Table, column: int) -> bool:
    name = key(table.header[column])
    is_text = not is_numeric(table, column) or name == "series" or name.endswith("id")
    return bool(LOAD_NAMES.fullmatch(name)) and is_text


def is_unit(table: Table, column: int) -> bool:
    header = table.header[column]
    if UNIT_NAMES.fullmatch(key(header)):
        return not is_numeric(table, column)
    is_status = Word.DETAIL in said_in(header)  # In Germany, the status W marks a true value.
    return not is_status and mostly(table.cells(column), lambda cell: len(cell) < 4 and unit_in(cell))


def is_register(table: Table, column: int, repeats: Repeats) -> bool:
    """Tell whether a column says what each row measures: import or export, day or night, gas or power."""
    header, cells = table.header[column], table.cells(column)
    if header == SECTION:
        return repeats.share() > _MANY_REPEATS
    if FACTORS.fullmatch(key(header)):  # A negative factor marks the rows of the export.
        return len(cells) == 2 and sum(cell.startswith("-") for cell in cells) == 1
    if len(cells) > _MOST_REGISTERS or not cells or mostly(cells, is_number):
        return False
    media = {medium_named(register_text(header, cell)) for cell in cells}
    if Word.APPLIANCE not in said_in(header) and media - {None, ELECTRICITY}:
        return True
    roles = {label_of(cell).role for cell in cells}
    # Remarks such as "estimated use" change from row to row, but no time comes twice.
    is_remark = len(table.sample[column].distinct()[1]) > 1 and repeats.share() < _MANY_REPEATS
    if not REGISTERS.fullmatch(key(header)):
        # A street or a plan may be called "Solar Saver".
        is_name = len(cells) == 1 and bool(label_of(cells[0]).part)
        says_flow = bool(roles & (_OUTFLOWS if is_remark else _FLOWS))
        return says_flow and not is_name and Word.DETAIL not in said_in(header)
    if is_remark and not roles & _FLOWS:
        return False
    return roles != {LabelRole.APPLIANCE} or any("_" in cell for cell in cells)


def separating_column(table: Table, repeats: Repeats, keys: list[int], free: list[int]) -> list[int]:
    """Find a column of unknown meaning that tells the rows apart, where times still repeat."""
    before = repeats.share(keys)
    labels = [column for column in free if _may_label_rows(table, column)] if before else []
    if before <= _MANY_REPEATS:  # A few repeats may be corrections, which a status tells apart.
        is_rare_register = labels and repeats.hours() > _CLOCK_CHANGES
        labels = [column for column in labels if is_rare_register and _names_meters(table, column)]
    return list(islice((column for column in labels if repeats.share([*keys, column]) < 0.2 * before), 1))


def _may_label_rows(table: Table, column: int) -> bool:
    header = table.header[column]
    if not is_numeric(table, column):
        return True
    is_whole = all(cell.isdecimal() for cell in table.cells(column))
    return is_whole and (
        _names_tariffs(header) or _names_meters(table, column) or not measures(label_of(header))
    )


def _names_meters(table: Table, column: int) -> bool:
    return _names_registers(table.header[column]) or holds_identifiers(table, column)


def names_rows(header: str) -> bool:
    """Tell whether a header is that of a register, a type or a factor, which is never a reading."""
    return any(names.fullmatch(key(header)) for names in (REGISTERS, REGISTER_CODES, FACTORS))


def _names_registers(header: str) -> bool:
    return bool(REGISTER_CODES.fullmatch(key(header)))


def _names_tariffs(header: str) -> bool:
    return Word.TARIFF in said_in(header) and not unit_in(header)


def holds_ids(table: Table, column: int) -> bool:
    header, cells = table.header[column], table.cells(column)
    is_register = names_rows(header) and len(cells) <= _REGISTERS_OF_A_METER
    if is_register or _names_tariffs(header) or all(register_in_words(cell) != cell for cell in cells):
        return False
    return is_numeric(table, column) or Word.DETAIL in said_in(header)


def measures(label: Label) -> bool:
    return (
        label.unit is not None
        or label.role not in (LabelRole.OTHER, LabelRole.APPLIANCE)
        or Word.FILLER in label.said
    )
