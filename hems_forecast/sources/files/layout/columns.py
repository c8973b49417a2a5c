"""What each column of a meter table is for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.cells.numbers import (
    decimal_mark,
    is_blank,
    is_identifier,
    is_number,
    is_numeric,
    suffix_of,
)
from hems_forecast.sources.files.cells.phrases import plain_words, register_in_words
from hems_forecast.sources.files.cells.table import Table, mostly
from hems_forecast.sources.files.cells.unit_words import unit_in
from hems_forecast.sources.files.cells.vocabulary import (
    FACTORS,
    HOME_IDS,
    LOAD_NAMES,
    REGISTER_CODES,
    REGISTERS,
    UNIT_NAMES,
    Word,
    key,
    said_in,
    words_of,
)
from hems_forecast.sources.files.layout.banner import stated_unit
from hems_forecast.sources.files.layout.identifiers import holds_identifiers, keeps_time
from hems_forecast.sources.files.layout.labels import (
    ELECTRICITY,
    Label,
    Role,
    answers_to,
    label_of,
    medium_named,
)
from hems_forecast.sources.files.layout.media import other_media
from hems_forecast.sources.files.layout.row_times import TimeColumns
from hems_forecast.sources.files.layout.sections import SECTION, title_and_copy
from hems_forecast.sources.files.layout.time_columns import find_time_columns
from hems_forecast.sources.files.notes import Findings, not_electricity, quoted
from hems_forecast.sources.files.settings import ReadSettings

_OUTFLOWS = {Role.EXPORT, Role.SOLAR, Role.PRODUCTION}
_FLOWS = {Role.IMPORT, Role.USE, *_OUTFLOWS}
_NAMES_LISTED = 8
_MOST_REGISTERS = 30
_ROWS_FOR_REPEATS = 50_000
_MANY_REPEATS = 0.25
_CLOCK_CHANGES = 3
_ROWS_FOR_CLOCKS = 200
_REGISTERS_OF_A_METER = 8
_CODE = re.compile(r"[^\W_]{1,6}")


@dataclass(frozen=True)
class ValueColumn:
    column: int
    header: str
    unit: Unit | None  # This comes from the cells or the lines above, for a header that has none.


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
    homes = [column for column in free if _is_home(table, column)]
    home = _take(free, sorted(homes, key=lambda column: key(table.header[column]) != "home"))
    name = _take(free, [column for column in free if _is_name(table, column)])
    units = [column for column in free if _is_unit(table, column)]
    unit = _take(free, units)
    own_units = _own_units(table, [*units, *filter(partial(_ends_in_unit, table), free)], free)
    unit = None if own_units else unit
    repeats = _Repeats(table, times, [column for column in (home, name) if column is not None])
    registers = [column for column in free if _is_register(table, column, repeats)]
    free = [column for column in free if column not in registers]
    keys = registers if unit is None else [*registers, unit]
    separating = _take(free, _separating(table, repeats, keys, free))
    if separating is not None and home is None and _holds_ids(table, separating):
        home = separating
    elif separating is not None:
        registers.append(separating)
    is_long = unit is not None or bool(registers)
    at, _ = times.read([column[:_ROWS_FOR_CLOCKS] for column in table.sample])
    free = [column for column in free if not _is_bookkeeping(table, column, at, settings)]
    values = _value_columns(
        table, _long_values(table, free) if is_long else free, own_units, settings, findings
    )
    decimal = decimal_mark(table, [value.column for value in values], settings.decimal)
    return Layout(times, values, decimal, home, name, registers, unit)


def register_text(header: str, cell: str) -> str:
    """Put a register's cell into words: 1 under Tariff is "tariff 1". An unknown code is a register."""
    if header == SECTION:
        return title_and_copy(cell)[0]
    if FACTORS.fullmatch(key(header)):
        return "export" if cell.startswith("-") else ""
    words = register_in_words(cell)
    is_code = (
        _names_registers(header) and _CODE.fullmatch(words) and not said_in(" ".join(plain_words(words)))
    )
    is_meter = is_identifier(cell) and not said_in(cell)
    if is_code or is_meter:
        return f"register #{key(cell)}"
    return f"tariff {cell}" if _names_tariffs(header) and len(cell) == 1 else words


class _Repeats:
    """How many of the first rows repeat the time and the load of an earlier one."""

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
    header = table.header[column]
    if UNIT_NAMES.fullmatch(key(header)):
        return not is_numeric(table, column)
    is_status = Word.DETAIL in said_in(header)  # in Germany, W marks a true value
    return not is_status and mostly(table.cells(column), lambda cell: len(cell) < 4 and unit_in(cell))


def _ends_in_unit(table: Table, column: int) -> bool:
    return bool(UNIT_NAMES.fullmatch("".join(words_of(table.header[column])[-1:]))) and not is_numeric(
        table, column
    )


def _own_units(table: Table, units: list[int], free: list[int]) -> dict[int, str]:
    """Give each column of values its unit, in a table where several have a column of units beside them."""
    numeric = [column for column in free if table.cells(column) and is_numeric(table, column)]
    named = {column: [cell for cell in table.cells(column) if not is_blank(cell)] for column in units}
    side = -1 if all(column - 1 in numeric for column in units) else 1
    if len(units) < 2 or any(len(named[column]) != 1 or column + side not in numeric for column in units):
        return {}
    return {column + side: named[column][0] for column in units}


def _is_bookkeeping(table: Table, column: int, at: Floats, settings: ReadSettings) -> bool:
    is_chosen = answers_to(label_of(table.header[column]), settings.household)
    return not is_chosen and (holds_identifiers(table, column) or keeps_time(table, column, at))


def _is_register(table: Table, column: int, repeats: _Repeats) -> bool:
    """A column that says what each row measures: import or export, day or night, gas or power."""
    header, cells = table.header[column], table.cells(column)
    if header == SECTION:
        return repeats.share() > _MANY_REPEATS
    if FACTORS.fullmatch(key(header)):  # A negative factor marks the rows of the export.
        return len(cells) == 2 and sum(cell.startswith("-") for cell in cells) == 1
    if len(cells) > _MOST_REGISTERS or not cells or mostly(cells, is_number):
        return False
    if Word.APPLIANCE not in said_in(header) and {*map(medium_named, cells)} - {None, ELECTRICITY}:
        return True
    roles = {label_of(cell).role for cell in cells}
    # Remarks such as "estimated use" change from row to row, but no time comes twice.
    is_remark = len(table.sample[column].distinct()[1]) > 1 and repeats.share() < _MANY_REPEATS
    if not REGISTERS.fullmatch(key(header)):
        is_name = len(cells) == 1 and bool(label_of(cells[0]).part)  # of a street or a plan: "Solar Saver"
        says_flow = bool(roles & (_OUTFLOWS if is_remark else _FLOWS))
        return says_flow and not is_name and Word.DETAIL not in said_in(header)
    if is_remark and not roles & _FLOWS:
        return False
    return roles != {Role.APPLIANCE} or any("_" in cell for cell in cells)


def _separating(table: Table, repeats: _Repeats, keys: list[int], free: list[int]) -> list[int]:
    """Where times still repeat, a column of unknown meaning that tells the rows apart."""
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
        _names_tariffs(header) or _names_meters(table, column) or not _measures(label_of(header))
    )


def _names_meters(table: Table, column: int) -> bool:
    return _names_registers(table.header[column]) or holds_identifiers(table, column)


def _names_registers(header: str) -> bool:
    return bool(REGISTER_CODES.fullmatch(key(header)))


def _names_tariffs(header: str) -> bool:
    return Word.TARIFF in said_in(header) and not unit_in(header)


def _holds_ids(table: Table, column: int) -> bool:
    header, cells = table.header[column], table.cells(column)
    is_register = _names_registers(header) and len(cells) <= _REGISTERS_OF_A_METER
    if is_register or _names_tariffs(header) or all(register_in_words(cell) != cell for cell in cells):
        return False
    return is_numeric(table, column) or Word.DETAIL in said_in(header)


def _measures(label: Label) -> bool:
    return (
        label.unit is not None or label.role not in (Role.OTHER, Role.APPLIANCE) or Word.FILLER in label.said
    )


def _long_values(table: Table, free: list[int]) -> list[int]:
    """Where each row says what it measures, one column holds the values and other numbers are details."""
    return [column for column in free if _measures(label_of(table.header[column]))] or free


def _value_columns(
    table: Table, free: list[int], own_units: dict[int, str], settings: ReadSettings, findings: Findings
) -> list[ValueColumn]:
    """Choose the columns that may hold electricity, and tell the user about the others."""
    labels = {
        column: label_of(table.header[column], unit_text=own_units.get(column, ""))
        for column in _numeric_columns(table, free)
    }
    labels |= other_media(table, labels)
    units = {column: label.unit or _unit_of_cells(table, column) for column, label in labels.items()}
    has_units = any(units[column] for column in labels if labels[column].role is not Role.OTHER)
    stated = stated_unit(table.banner)
    values, others = [], []
    for column, label in labels.items():
        header = table.header[column]
        # Beside columns with a unit, a number that has none is some other figure.
        is_unsure = has_units and not units[column] and not _is_surely_load(label)
        if answers_to(label, settings.household) or not (label.role is Role.OTHER or is_unsure):
            values.append(ValueColumn(column, header, units[column] or stated))
        elif table.cells(column) and label.role is Role.OTHER:
            others.append(quoted(header))
        elif table.cells(column):
            findings.note(f"Left out the column {quoted(header)}: add its unit if it is a load.")
    if others:
        findings.note(f"Not read as electricity used: {', '.join(others[:_NAMES_LISTED])}.")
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
    if not table.has_names:  # then only what varies can be a load
        numeric = [column for column in numeric if len(table.cells(column)) > 2] or numeric
    return numeric or [column for column in free if table.cells(column) and is_numeric(table, column)][:1]


def _is_surely_load(label: Label) -> bool:
    if label.role is Role.USE:
        return Word.USE in label.said  # a bare "total" may be a cost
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
