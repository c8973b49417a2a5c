"""This module decides what each column of a meter table is for."""

from dataclasses import dataclass
from functools import partial

from hems_forecast.sources.files.cells.numbers import (
    decimal_mark,
)
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import (
    key,
)
from hems_forecast.sources.files.layout.key_columns import (
    Repeats,
    holds_ids,
    is_home,
    is_name,
    is_register,
    is_replaced_meter,
    is_unit,
    names_rows,
    separating_column,
)
from hems_forecast.sources.files.layout.labels import (
    answers_to,
    label_of,
)
from hems_forecast.sources.files.layout.lookalikes import bookkeeping
from hems_forecast.sources.files.layout.row_times import TimeColumns
from hems_forecast.sources.files.layout.time_columns import find_time_columns
from hems_forecast.sources.files.layout.value_columns import (
    ValueColumn,
    ends_in_unit,
    long_values,
    units_beside,
    value_columns,
)
from hems_forecast.sources.files.notes import Notes
from hems_forecast.sources.files.settings import ReadSettings

_ROWS_FOR_CLOCKS = 200


@dataclass(frozen=True)
class TableLayout:
    times: TimeColumns
    values: list[ValueColumn]
    decimal: str
    home: int | None
    name: int | None
    registers: list[int]
    unit: int | None


def find_layout(table: Table, settings: ReadSettings, notes: Notes) -> TableLayout:
    times = find_time_columns(table, settings)
    free = [column for column in range(len(table.header)) if column not in times.used]
    homes = [column for column in free if is_home(table, column)]
    home = _take(free, sorted(homes, key=lambda column: key(table.header[column]) != "home"))
    home = None if home is not None and is_replaced_meter(table, home, times) else home
    name = _take(free, [column for column in free if is_name(table, column)])
    units = [column for column in free if is_unit(table, column)]
    unit = _take(free, units)
    own_units = units_beside(table, [*units, *filter(partial(ends_in_unit, table), free)], free)
    unit = None if own_units else unit
    repeats = Repeats(table, times, [column for column in (home, name) if column is not None])
    registers = [column for column in free if is_register(table, column, repeats)]
    free = [column for column in free if column not in registers]
    keys = registers if unit is None else [*registers, unit]
    separating = _take(free, separating_column(table, repeats, keys, free))
    if separating is not None and home is None and holds_ids(table, separating):
        home = separating
    elif separating is not None:
        registers.append(separating)
    is_long = unit is not None or bool(registers)
    at, _ = times.read([column[:_ROWS_FOR_CLOCKS] for column in table.sample])
    chosen = [column for column in free if answers_to(label_of(table.header[column]), settings.household)]
    idle = bookkeeping(table, free, at) | {column for column in free if names_rows(table.header[column])}
    free = [column for column in free if column in chosen or column not in idle]
    values = value_columns(table, long_values(table, free) if is_long else free, own_units, settings, notes)
    decimal = decimal_mark(table, [value.column for value in values], settings.decimal)
    return TableLayout(times, values, decimal, home, name, registers, unit)


def _take(free: list[int], candidates: list[int]) -> int | None:
    """Give the first candidate, and take them all from the columns that may hold values."""
    for column in candidates:
        free.remove(column)
    return candidates[0] if candidates else None
