"""This module chooses the columns that hold the readings, and finds their units."""

import re
from dataclasses import dataclass

from hems_forecast.core.errors import InputError
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.cells.numbers import (
    is_blank,
    is_number,
    is_numeric,
    suffix_of,
)
from hems_forecast.sources.files.cells.phrases import unit_in
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import (
    UNIT_NAMES,
    Word,
    key,
    words_of,
)
from hems_forecast.sources.files.layout.banner import stated_unit
from hems_forecast.sources.files.layout.key_columns import measures
from hems_forecast.sources.files.layout.labels import (
    Label,
    LabelRole,
    answers_to,
    label_of,
)
from hems_forecast.sources.files.layout.lookalikes import other_media
from hems_forecast.sources.files.notes import Notes, not_electricity, quoted
from hems_forecast.sources.files.settings import ReadSettings

_NAMES_LISTED = 8


@dataclass(frozen=True)
class ValueColumn:
    column: int
    header: str
    unit: Unit | None  # This comes from the cells or the lines above, for a header that has none.


def units_beside(table: Table, units: list[int], free: list[int]) -> dict[int, str]:
    """Give each column of values its unit, in a table where several have a column of units beside them."""
    numeric = [column for column in free if table.cells(column) and is_numeric(table, column)]
    side = -1 if all(column - 1 in numeric for column in units) else 1
    named = {
        column: {unit_in(cell): cell for cell in table.cells(column) if not is_blank(cell)}
        for column in units
    }
    for own in (own for own in named.values() if len(own) > 1):
        own.pop(None, None)
    if len(units) < 2 or any(len(named[column]) != 1 or column + side not in numeric for column in units):
        return {}
    return {column + side: text for column in units for text in named[column].values()}


def ends_in_unit(table: Table, column: int) -> bool:
    return bool(UNIT_NAMES.fullmatch("".join(words_of(table.header[column])[-1:]))) and not is_numeric(
        table, column
    )


def long_values(table: Table, free: list[int]) -> list[int]:
    """Pick the values of a table whose rows say what they measure. Its other numbers are details."""
    return [column for column in free if measures(label_of(table.header[column]))] or free


def value_columns(
    table: Table, free: list[int], own_units: dict[int, str], settings: ReadSettings, notes: Notes
) -> list[ValueColumn]:
    """Choose the columns that may hold electricity, and tell the user about the others."""
    labels = {
        column: label_of(table.header[column], unit_text=own_units.get(column, ""))
        for column in _numeric_columns(table, free)
    }
    labels |= other_media(table, labels)
    units = {column: label.unit or _unit_of_cells(table, column) for column, label in labels.items()}
    has_units = any(units[column] for column in labels if labels[column].role is not LabelRole.OTHER)
    stated = stated_unit(table.banner)
    values, others = [], []
    for column, label in labels.items():
        header = table.header[column]
        # Beside columns with a unit, a number that has none is some other figure.
        is_unsure = has_units and not units[column] and not _is_surely_load(label)
        if answers_to(label, settings.household) or not (label.role is LabelRole.OTHER or is_unsure):
            values.append(ValueColumn(column, header, units[column] or stated))
        elif table.cells(column) and label.role is LabelRole.OTHER:
            others.append(quoted(header))
        elif table.cells(column):
            notes.add(f"Left out the column {quoted(header)}: add its unit if it is a load.")
    if others:
        notes.add(f"Not read as electricity used: {', '.join(others[:_NAMES_LISTED])}.")
    if not values and (instead := [label.instead for label in labels.values() if label.instead]):
        raise not_electricity(instead)
    if not values:
        names = ", ".join(map(quoted, table.header[:_NAMES_LISTED]))
        raise InputError(
            f"none of its columns ({names}) holds electricity readings: name that column kwh or W."
        )
    return values


def _numeric_columns(table: Table, free: list[int]) -> list[int]:
    numeric = [column for column in free if table.header[column] and _holds_values(table, column)]
    if not table.has_names:  # Without names, only what varies can be a load.
        numeric = [column for column in numeric if len(table.cells(column)) > 2] or numeric
    return numeric or [column for column in free if table.cells(column) and is_numeric(table, column)][:1]


def _is_surely_load(label: Label) -> bool:
    if label.role is LabelRole.USE:
        return Word.USE in label.said  # A bare "total" may be a cost.
    return label.role not in (LabelRole.APPLIANCE, LabelRole.UNNAMED) or Word.APPLIANCE in label.said


def _holds_values(table: Table, column: int) -> bool:
    header, cells = table.header[column], table.cells(column)
    if len(cells) == 1 and re.fullmatch(r"\d{9,}", cells[0]):  # This is an account or meter number.
        return False
    if key(header) == "state":  # Entities that are on or off share this column.
        return any(map(is_number, cells))
    return is_numeric(table, column) or (unit_in(header) is not None and any(map(is_number, cells)))


def _unit_of_cells(table: Table, column: int) -> Unit | None:
    return next(filter(None, (unit_in(suffix_of(cell)) for cell in table.cells(column))), None)
