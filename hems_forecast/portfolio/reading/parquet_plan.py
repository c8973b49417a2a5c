"""This module divides large, plain Parquet files into parts of whole homes, which workers read themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hems_forecast.core.hours import Ints
from hems_forecast.portfolio.reading.parquet_part import VALUE_COLUMNS, ParquetPart, RowGroup, home_codes
from hems_forecast.portfolio.settings import Settings
from hems_forecast.portfolio.workers import Workers
from hems_forecast.sources.files.settings import ReadSettings

FEWEST_ROWS = 2_000_000  # The file reader is done with fewer before a worker has started.
ROWS_IN_A_PART = 1_500_000
_MOST_ROWS_IN_A_PART = 12_000_000
_MOST_REREADING = 30  # Beyond this, reading each row group once for each of its parts is the slower way.
_GROUPS_IN_A_TASK = 16


def plan_parts(
    files: Sequence[Path], reading: ReadSettings, settings: Settings, workers: Workers
) -> list[ParquetPart] | None:
    """Give the parts, or None if the input is one for the file reader.

    Homes may lie in the files in any order, such as a file for each day or for each range of homes.
    """
    files = [file.resolve() for file in files]
    groups = _row_groups(files) if replace(reading, timezone=None, date_order=None) == ReadSettings() else []
    rows = sum(group.rows for group in groups)
    if rows < FEWEST_ROWS or not workers.can_read(files):
        return None
    tasks = [groups[first : first + _GROUPS_IN_A_TASK] for first in range(0, len(groups), _GROUPS_IN_A_TASK)]
    names, held = pa.array([], pa.string()), list[Ints]()
    for found in workers.map(_homes_in, tasks):
        if found is None:
            return None
        # Encoding numbers the homes in the order of their first appearance.
        own, places = found
        encoded = pa.concat_arrays([names, own]).dictionary_encode()
        numbers, names = encoded.indices.to_numpy()[len(names) :], encoded.dictionary
        held += [numbers[place] for place in places]

    rows_a_home = rows / len(names)
    in_a_group = min(np.median([len(own) for own in held]), _MOST_ROWS_IN_A_PART / rows_a_home)
    size = int(max(ROWS_IN_A_PART / rows_a_home, in_a_group, 1))
    needed: list[list[RowGroup]] = [[] for _ in range(0, len(names), size)]
    for group, own in zip(groups, held, strict=True):
        for part in np.unique(own // size).tolist():
            needed[part].append(group)
    if sum(group.rows for own in needed for group in own) > _MOST_REREADING * rows:
        return None
    # A slice would take all the names with it to the worker, which a copy does not.
    return [
        ParquetPart(own, pa.concat_arrays([names.slice(part * size, size)]), reading.timezone, settings)
        for part, own in enumerate(needed)
    ]


def _row_groups(files: Sequence[Path]) -> list[RowGroup]:
    """List the row groups if all the files are Parquet with the same plain columns, and otherwise none."""
    groups, columns = [], set()
    for path in files:
        try:
            with pq.ParquetFile(path) as file:
                columns.add(frozenset(file.schema_arrow.names))
                if len(columns) > 1 or not _is_plain(file.schema_arrow):
                    return []
                sizes = [file.metadata.row_group(number).num_rows for number in range(file.num_row_groups)]
        except (pa.ArrowException, OSError):
            return []
        groups += [RowGroup(path, number, rows) for number, rows in enumerate(sizes) if rows]
    return groups


def _is_plain(schema: pa.Schema) -> bool:
    kinds = {field.name: field.type for field in schema if not field.name.startswith("__index_level_")}
    kinds = {name: kind.value_type if pa.types.is_dictionary(kind) else kind for name, kind in kinds.items()}
    home, time = kinds.pop("home", pa.null()), kinds.pop("time", pa.null())
    return (
        (_is_text(home) or pa.types.is_integer(home))
        and pa.types.is_timestamp(time)
        and time.tz is not None
        and ("series" not in kinds or "kwh" in kinds)
        and _is_text(kinds.pop("series", pa.string()))
        and any(set(kinds) == set(names) for names in VALUE_COLUMNS)
        and all(map(pa.types.is_floating, kinds.values()))
    )


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _homes_in(groups: Sequence[RowGroup]) -> tuple[pa.Array, list[Ints]] | None:
    """Give the homes in some row groups and which of them each holds, or None if a row names none."""
    found = []
    for group in groups:
        column = group.read(["home"])["home"]
        if column.null_count:
            return None
        codes, names = home_codes(column)
        found.append(names.filter(np.bincount(codes, minlength=len(names)) > 0))
    encoded = pa.concat_arrays(found).dictionary_encode()
    if pc.any(pc.equal(encoded.dictionary, "")).as_py():
        return None
    return encoded.dictionary, np.split(
        encoded.indices.to_numpy(), np.cumsum([len(own) for own in found[:-1]])
    )
