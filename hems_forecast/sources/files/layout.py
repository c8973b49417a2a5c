"""What each column of a meter table is for."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.findings import Findings, quoted
from hems_forecast.sources.files.labels import Label, Role, answers_to, label_of, unit_in
from hems_forecast.sources.files.numbers import decimal_mark, is_number, is_numeric, suffix_of
from hems_forecast.sources.files.settings import ReadSettings
from hems_forecast.sources.files.table import Table, mostly
from hems_forecast.sources.files.time_columns import TimeColumns, find_time_columns
from hems_forecast.sources.files.vocabulary import (
    HOME_IDS,
    LOAD_NAMES,
    REGISTERS,
    UNIT_NAMES,
    Word,
    key,
    said_in,
)

_FLOWS = (Role.IMPORT, Role.EXPORT, Role.SOLAR, Role.PRODUCTION, Role.USE)
_NAMES_LISTED = 8
_MOST_REGISTERS = 30
_ROWS_FOR_REPEATS = 50_000


@dataclass(frozen=True)
class ValueColumn:
    column: int
    header: str
    unit: Unit | None  # from the cells or the lines above the table, for a header that has none


@dataclass(frozen=True)
class Layout:
    times: TimeColumns
    values: list[ValueColumn]
    decimal: str
    home: int | None
    name: int | None
    registers: list[int]
    unit: int | None


def find_layout(table: Table, settings: ReadSettings, findings: Findings) -> Layout:
    times = find_time_columns(table, settings)
    free = [column for column in range(len(table.header)) if column not in times.used]
    home = _take(
        free,
        sorted((at for at in free if _is_home(table, at)), key=lambda at: key(table.header[at]) != "home"),
    )
    name = _take(free, [column for column in free if _is_name(table, column)])
    unit = _take(free, [column for column in free if _is_unit(table, column)])
    registers = [column for column in free if _is_register(table, column)]
    free = [column for column in free if column not in registers]
    keys = [column for column in (home, name, unit, *registers) if column is not None]
    separating = _take(free, _separating_repeats(table, times, keys, free))
    if separating is not None:
        is_id = home is None and (
            is_numeric(table, separating) or Word.DETAIL in said_in(table.header[separating])
        )
        if is_id:
            home = separating
        else:
            registers.append(separating)
    is_long = unit is not None or bool(registers)
    values = _value_columns(table, _long_values(table, free) if is_long else free, settings, findings)
    decimal = decimal_mark(table, [value.column for value in values], settings.decimal)
    return Layout(times, values, decimal, home, name, registers, unit)


def _take(free: list[int], candidates: list[int]) -> int | None:
    """The first candidate; none of them is left to be read as values."""
    for column in candidates:
        free.remove(column)
    return candidates[0] if candidates else None


def _is_home(table: Table, column: int) -> bool:
    name = key(table.header[column])
    if not HOME_IDS.fullmatch(name):
        return False
    if Word.HOME not in said_in(name) or not is_numeric(table, column):
        return True
    # A column named "household" holds either ids or the household's load.
    has_own_values = any(key(header) in ("kwh", "wh", "kw", "w", "watts", "value") for header in table.header)
    return has_own_values and not any(re.search("[.,]", cell) for cell in table.cells(column))


def _is_name(table: Table, column: int) -> bool:
    name = key(table.header[column])
    is_text = not is_numeric(table, column) or name == "series" or name.endswith("id")
    return bool(LOAD_NAMES.fullmatch(name)) and is_text


def _is_unit(table: Table, column: int) -> bool:
    named = UNIT_NAMES.fullmatch(key(table.header[column])) and not is_numeric(table, column)
    return bool(named) or mostly(
        table.cells(column), lambda cell: cell.isalpha() and len(cell) < 4 and unit_in(cell)
    )


def _is_register(table: Table, column: int) -> bool:
    """A column that says what each row measures: import or export, day or night, gas or power."""
    header, cells = table.header[column], table.cells(column)
    if len(cells) > _MOST_REGISTERS or not cells or mostly(cells, is_number):
        return False
    if REGISTERS.fullmatch(key(header)):
        return any(label_of(cell).role is not Role.APPLIANCE or "_" in cell for cell in cells)
    return Word.DETAIL not in said_in(header) and any(label_of(cell).role in _FLOWS for cell in cells)


def _separating_repeats(table: Table, times: TimeColumns, keys: list[int], free: list[int]) -> list[int]:
    """Where times repeat, a column of unknown meaning that tells the rows apart."""
    sample = [column[:_ROWS_FOR_REPEATS] for column in table.sample]
    at, extra = times.read(sample)
    rows = pd.DataFrame({"at": at, "extra": extra} | {str(column): sample[column].values for column in keys})
    rows = rows[~np.isnan(at)]
    repeats = rows.duplicated().sum()
    if repeats <= 0.25 * len(rows):
        return []
    for column in free:
        is_label = not is_numeric(table, column) or (
            all(cell.isdecimal() for cell in table.cells(column))
            and not _measures(label_of(table.header[column]))
        )
        if is_label and rows.assign(by=sample[column].values[rows.index]).duplicated().sum() < 0.2 * repeats:
            return [column]
    return []


def _measures(label: Label) -> bool:
    return (
        label.unit is not None or label.role not in (Role.OTHER, Role.APPLIANCE) or Word.FILLER in label.said
    )


def _long_values(table: Table, free: list[int]) -> list[int]:
    """Where each row says what it measures, one column holds the values and other numbers are details."""
    return [column for column in free if _measures(label_of(table.header[column]))] or free


def _value_columns(
    table: Table, free: list[int], settings: ReadSettings, findings: Findings
) -> list[ValueColumn]:
    numeric = [column for column in free if table.header[column] and _holds_values(table, column)]
    numeric = numeric or [column for column in free if table.cells(column) and is_numeric(table, column)][:1]
    labels = {column: label_of(table.header[column]) for column in numeric}
    chosen = {column for column in numeric if answers_to(labels[column], settings.household)}
    loads = [column for column in numeric if labels[column].role is not Role.OTHER or column in chosen]
    if others := [
        quoted(table.header[column]) for column in numeric if column not in loads and table.cells(column)
    ]:
        findings.note(f"Not read as electricity used: {', '.join(others[:_NAMES_LISTED])}.")
    units = {column: labels[column].unit or _unit_of_cells(table, column) for column in loads}
    if any(units.values()):
        # Beside columns with a unit, a number that has none is some other figure.
        unsure = [
            at for at in loads if not units[at] and at not in chosen and not _is_surely_load(labels[at])
        ]
        loads = [column for column in loads if column not in unsure]
        for column in filter(table.cells, unsure):
            findings.note(
                f"Left out the column {quoted(table.header[column])}: add its unit if it is a load."
            )
    if not loads:
        names = ", ".join(map(quoted, table.header[:_NAMES_LISTED]))
        raise InputError(
            f"none of its columns ({names}) holds electricity readings: name that column kwh or W."
        )
    stated = _unit_in_banner(table)
    return [ValueColumn(column, table.header[column], units[column] or stated) for column in loads]


def _is_surely_load(label: Label) -> bool:
    return label.role not in (Role.APPLIANCE, Role.UNNAMED) or Word.APPLIANCE in label.said


def _holds_values(table: Table, column: int) -> bool:
    header, cells = table.header[column], table.cells(column)
    if len(cells) == 1 and re.fullmatch(r"\d{9,}", cells[0]):  # an account or meter number
        return False
    if key(header) == "state":  # shared by entities that are on or off
        return any(map(is_number, cells))
    return is_numeric(table, column) or (unit_in(header) is not None and any(map(is_number, cells)))


def _unit_of_cells(table: Table, column: int) -> Unit | None:
    return next(filter(None, (unit_in(suffix_of(cell)) for cell in table.cells(column))), None)


def _unit_in_banner(table: Table) -> Unit | None:
    """A total in kWh above the table says nothing about the values in it."""
    cells = [
        cell for row in table.banner for cell in row if not re.search(r"\d ?[kM]?W|total|sum", cell, re.I)
    ]
    units = set(filter(None, map(unit_in, cells)))
    return units.pop() if len(units) == 1 else None
