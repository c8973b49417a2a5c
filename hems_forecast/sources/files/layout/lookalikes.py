"""This module finds the numbers that could pass for electricity: gas and heat in kWh, ids and clocks."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.numbers import is_identifier, is_numeric, read_numbers
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import NOT_ELECTRICITY, Word, fold
from hems_forecast.sources.files.layout.labels import Label, LabelRole, label_of

GAS = NOT_ELECTRICITY[Word.GAS]
_HEAT = NOT_ELECTRICITY[Word.HEAT]
VOLUMES = (GAS, NOT_ELECTRICITY[Word.VOLUME])
_KWH_IN_A_VOLUME = ((8, 13), (27, 34))  # Gas has this much in a cubic metre, and in a therm or 100 ft³.
_ROWS_TRIED, _FEWEST_ROWS = 2000, 6
_RETURN_FLOW = re.compile(r"rue?cklauf|retour|return|retur|paluu|powrot|ritorno")
_MOST_METERS, _MOST_COMPARED = 4, 8


def as_other(label: Label, instead: str) -> Label:
    return replace(label, role=LabelRole.OTHER, instead=instead)


def is_converted_gas(energy: Floats, volume: Floats) -> bool:
    """Tell whether `energy` is `volume` times the energy in gas. Either may be a counter."""
    energies, volumes = ((values[1:], np.diff(values)) for values in (energy, volume))
    return any(_is_in_proportion(one, other) for one in energies for other in volumes)


def other_media(table: Table, labels: dict[int, Label]) -> dict[int, Label]:
    """Give new labels to the columns that their neighbours show to be gas or heat."""
    volumes = [column for column, label in labels.items() if label.instead in VOLUMES][:_MOST_COMPARED]
    medium = _medium_of_plain_columns(table, labels, has_volume=bool(volumes))
    has_heat = any(label.instead == _HEAT for label in labels.values())
    found = {}
    for column, label in labels.items():
        if label.role is LabelRole.OTHER or Word.ELECTRIC in label.said:
            continue
        if medium and label.role in (LabelRole.USE, LabelRole.UNNAMED):
            found[column] = as_other(label, medium)
        elif has_heat and "output" in label.part and Word.SOLAR not in label.said:
            found[column] = as_other(label, _HEAT)
        elif gas := [own for own in volumes if is_converted_gas(_values(table, column), _values(table, own))]:
            found |= {own: as_other(labels[own], GAS) for own in (column, *gas)}
    return found


def _medium_of_plain_columns(table: Table, labels: dict[int, Label], has_volume: bool) -> str | None:
    """Tell gas by a calorific value in every row, and a heat meter by its volume and its return flow."""
    calorific = (column for column, label in labels.items() if Word.CALORIFIC in label.said)
    if any(np.mean(_values(table, column) > 0) > 0.9 for column in calorific):
        return GAS
    temperatures = (label.text for label in labels.values() if Word.TEMPERATURE in label.said)
    return _HEAT if has_volume and any(_RETURN_FLOW.search(fold(text)) for text in temperatures) else None


def _is_in_proportion(energy: Floats, volume: Floats) -> bool:
    used = (energy > 0) & (volume > 0)
    if used.sum() < max(_FEWEST_ROWS, 0.8 * np.sum(energy > 0)):
        return False
    low, middle, high = np.quantile(energy[used] / volume[used], [0.25, 0.5, 0.75])
    is_gas = any(least <= middle / scale <= most for least, most in _KWH_IN_A_VOLUME for scale in (1, 1000))
    is_varied = len(np.unique(energy[used])) >= _FEWEST_ROWS / 2
    return is_gas and is_varied and bool(high - low < 0.05 * middle)


def bookkeeping(table: Table, columns: list[int], at: Floats) -> set[int]:
    """Find the columns of ids, clocks, constants and totals. `at` holds the times of the first rows."""
    numeric = [column for column in columns if table.cells(column) and is_numeric(table, column)]
    found = {one for one in numeric if holds_identifiers(table, one) or _keeps_time(table, one, at)}
    varying = [column for column in numeric if column not in found and len(table.cells(column)) > 1]
    if varying:
        found |= {column for column in numeric if _is_constant(table, column)}
    if len(varying) <= _MOST_COMPARED:
        found |= {one for one, other in permutations(varying, 2) if _sums_up(table, one, other)}
    return found


def holds_identifiers(table: Table, column: int) -> bool:
    """Tell whether a column holds a few long numbers, under a header that names no energy."""
    cells = table.cells(column)
    if not cells or _names_energy(label_of(table.header[column])) or not all(map(is_identifier, cells)):
        return False
    is_padded = any(cell.startswith("0") for cell in cells) and len(cells) <= _MOST_METERS * 10
    return (is_padded or len(cells) <= _MOST_METERS) and len(table.sample[column]) >= _FEWEST_ROWS * len(
        cells
    )


def _keeps_time(table: Table, column: int, at: Floats) -> bool:
    """Tell whether a column rises exactly as the times `at` do, as a row's number or a Unix time does."""
    is_whole = all(cell.removesuffix(".0").isdecimal() for cell in table.cells(column))
    if _names_energy(label_of(table.header[column])) or not is_whole:
        return False
    rises, gaps = np.diff(read_numbers(table.sample[column][: len(at)], ".").values), np.diff(at)
    is_clock = np.isin(rises / np.where(gaps == 0, np.nan, gaps), (1, 1000)) | ((rises == 0) & (gaps == 0))
    return len(rises) >= _FEWEST_ROWS and bool(max(np.mean(is_clock), np.mean(rises == 1)) > 0.9)


def _is_constant(table: Table, column: int) -> bool:
    """Tell whether a column repeats one whole number, as a house number does, under no load's name."""
    label, cells = label_of(table.header[column]), table.cells(column)
    is_whole = len(cells) == 1 and bool(re.fullmatch(r"0*[1-9]\d*(?:\.0)?", cells[0]))
    return is_whole and not _names_energy(label) and not label.said & {Word.APPLIANCE, Word.OTHER}


def _sums_up(table: Table, total: int, column: int) -> bool:
    """Tell whether `total` repeats in every row what `column` adds up to over that row's day."""
    totals = _values(table, total)
    starts = np.flatnonzero(np.diff(totals, prepend=np.nan) != 0)
    if not 1 < len(starts) < len(totals) / _FEWEST_ROWS:
        return False
    sums = np.add.reduceat(np.nan_to_num(_values(table, column)), starts)
    return bool(np.mean(np.isclose(sums, totals[starts], rtol=0.01) & (sums > 0)) > 0.6)


def _values(table: Table, column: int) -> Floats:
    return read_numbers(table.sample[column][:_ROWS_TRIED], ".,").values


def _names_energy(label: Label) -> bool:
    return label.is_power is not None or label.role not in (
        LabelRole.APPLIANCE,
        LabelRole.UNNAMED,
        LabelRole.OTHER,
    )
