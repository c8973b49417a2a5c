"""This module finds the columns of numbers that name or count something, and measure nothing."""

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.numbers import is_identifier, read_numbers
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.layout.labels import Label, Role, label_of

_MOST_METERS = 4
_FEWEST_ROWS = 6


def holds_identifiers(table: Table, column: int) -> bool:
    """Tell whether a column holds a few long numbers, under a header that names no energy."""
    cells = table.cells(column)
    if not cells or _names_energy(label_of(table.header[column])) or not all(map(is_identifier, cells)):
        return False
    is_padded = any(cell.startswith("0") for cell in cells) and len(cells) <= _MOST_METERS * 10
    return (is_padded or len(cells) <= _MOST_METERS) and len(table.sample[column]) >= _FEWEST_ROWS * len(
        cells
    )


def keeps_time(table: Table, column: int, at: Floats) -> bool:
    """Tell whether a column rises exactly as the times `at` do, as a row's number or a Unix time does."""
    if _names_energy(label_of(table.header[column])) or not all(map(str.isdecimal, table.cells(column))):
        return False
    rises, gaps = np.diff(read_numbers(table.sample[column][: len(at)], ".").values), np.diff(at)
    is_clock = np.isin(rises / np.where(gaps == 0, np.nan, gaps), (1, 1000)) | ((rises == 0) & (gaps == 0))
    return len(rises) >= _FEWEST_ROWS and bool(max(np.mean(is_clock), np.mean(rises == 1)) > 0.9)


def _names_energy(label: Label) -> bool:
    return label.is_power is not None or label.role not in (Role.APPLIANCE, Role.UNNAMED, Role.OTHER)
