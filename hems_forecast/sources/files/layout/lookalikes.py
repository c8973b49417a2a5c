"""This module finds the numbers that could pass for electricity: gas and heat in kWh, ids and clocks."""

import re
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.numbers import is_identifier, read_numbers
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import NOT_ELECTRICITY, Word, fold
from hems_forecast.sources.files.layout.labels import Label, LabelRole, label_of

GAS = NOT_ELECTRICITY[Word.GAS]
VOLUMES = (GAS, NOT_ELECTRICITY[Word.VOLUME])
_KWH_IN_A_VOLUME = ((8, 13), (27, 34))  # Gas has this much in a cubic metre, and in a therm or 100 ft³.
_ROWS_TRIED, _FEWEST_ROWS = 2000, 6
_RETURN_FLOW = re.compile(r"rue?cklauf|retour|return|retur|paluu|powrot|ritorno")
_MOST_METERS = 4


def as_other(label: Label, instead: str) -> Label:
    return replace(label, role=LabelRole.OTHER, instead=instead)


def is_converted_gas(energy: Floats, volume: Floats) -> bool:
    """Tell whether `energy` is `volume` times the energy in gas. Either may be a counter."""
    energies, volumes = ((values[1:], np.diff(values)) for values in (energy, volume))
    return any(_is_in_proportion(one, other) for one in energies for other in volumes)


def other_media(table: Table, labels: dict[int, Label]) -> dict[int, Label]:
    """Give new labels to the columns that are a gas meter's volume in kWh, or a heat meter's energy."""
    volumes = [column for column, label in labels.items() if label.instead in VOLUMES]
    if not volumes:
        return {}
    temperatures = (label.text for label in labels.values() if Word.TEMPERATURE in label.said)
    is_heat_meter = any(_RETURN_FLOW.search(fold(text)) for text in temperatures)

    def values(column: int) -> Floats:
        return read_numbers(table.sample[column][:_ROWS_TRIED], ".,").values

    found = {}
    for column, label in labels.items():
        if label.role is LabelRole.OTHER or Word.ELECTRIC in label.said:
            continue
        if is_heat_meter and label.role in (LabelRole.USE, LabelRole.UNNAMED):
            found[column] = as_other(label, NOT_ELECTRICITY[Word.HEAT])
        elif gas := [own for own in volumes[:4] if is_converted_gas(values(column), values(own))]:
            found |= {own: as_other(labels[own], GAS) for own in (column, *gas)}
    return found


def _is_in_proportion(energy: Floats, volume: Floats) -> bool:
    used = (energy > 0) & (volume > 0)
    if used.sum() < max(_FEWEST_ROWS, 0.8 * np.sum(energy > 0)):
        return False
    low, middle, high = np.quantile(energy[used] / volume[used], [0.25, 0.5, 0.75])
    is_gas = any(least <= middle / scale <= most for least, most in _KWH_IN_A_VOLUME for scale in (1, 1000))
    is_varied = len(np.unique(energy[used])) >= _FEWEST_ROWS / 2
    return is_gas and is_varied and bool(high - low < 0.05 * middle)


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
    return label.is_power is not None or label.role not in (
        LabelRole.APPLIANCE,
        LabelRole.UNNAMED,
        LabelRole.OTHER,
    )
