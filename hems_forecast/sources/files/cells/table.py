"""This module holds a table whose header is known. It is read in chunks, whatever its format."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.cells.column import TableColumn

_T = TypeVar("_T")
Row: TypeAlias = list[str]
Chunk: TypeAlias = list[TableColumn]

NAMELESS = "column {}"  # This stands in for a header that is not there.
_CHUNK_CELLS = 500_000
_SAMPLE_CELLS = 200
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")
_SPREADSHEET_GUARD = re.compile(r"""="(.*)"|'([=+\-@].*)""")


@dataclass(frozen=True)
class Table:
    header: Row
    chunks: Callable[[], Iterator[Chunk]]
    banner: list[Row] = field(default_factory=list)  # These are the lines above the header.
    separator: str = ","
    title: str = ""  # This is the name of its sheet, packed file or section.
    is_first: bool = True  # No readings came before it in its file.
    is_interval: bool = False  # Its format rules out counters.
    is_day_rows: bool = False  # It came as a row for each day.

    @property
    def has_names(self) -> bool:
        return NAMELESS.format(1) not in self.header

    @cached_property
    def sample(self) -> Chunk:
        return next(self.chunks(), [TableColumn.of([])] * len(self.header))

    def cells(self, column: int) -> list[str]:
        """Give some distinct filled cells from all over the sample, as text."""
        if column not in self._cells:
            sample = self.sample[column]
            rows = np.flatnonzero(~pd.Index(sample.values).duplicated())
            picks = rows[np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLE_CELLS)).astype(int)]
            self._cells[column] = list(filter(None, map(tidy, sample[picks].texts())))
        return self._cells[column]

    def without(self, columns: Collection[int | None]) -> "Table":
        """Give the table without some of its columns."""

        def kept(cells: list[_T]) -> list[_T]:
            return [cell for column, cell in enumerate(cells) if column not in columns]

        return replace(self, header=kept(self.header), chunks=lambda: map(kept, self.chunks()))

    @cached_property
    def _cells(self) -> dict[int, list[str]]:
        return {}


def chunks_of(rows: Iterable[Row], width: int) -> Iterator[Chunk]:
    """Gather rows into chunks that are at least `width` columns wide. Short rows are padded."""
    held: list[Row] = []
    widest = width
    for row in rows:
        held.append(row)
        widest = max(widest, len(row))
        if len(held) * widest >= _CHUNK_CELLS:
            yield _chunk(held, width)
            held, widest = [], width
    if held:
        yield _chunk(held, width)


def _chunk(rows: list[Row], width: int) -> Chunk:
    return padded([TableColumn.of(column) for column in zip_longest(*rows, fillvalue="")], width)


def padded(chunk: Chunk, width: int) -> Chunk:
    return chunk + [TableColumn.blank(len(chunk[0]))] * (width - len(chunk))


def tidy(cell: str) -> str:
    """Give a cell with one form of each accent, single spaces, and no guard against formulas."""
    if cell.isascii() and cell.isalnum():
        return cell
    text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    guarded = _SPREADSHEET_GUARD.fullmatch(text)
    return guarded[guarded.lastindex or 0] if guarded else text


def mostly(cells: list[_T], test: Callable[[_T], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def check_width(table: Table, chunk: Chunk, filled: str = r"\d") -> None:
    for column in chunk[len(table.header) :]:
        if any(re.match(filled, cell) for cell in column.distinct()[1]):
            raise InputError(
                "some rows have more values than the header has names: name every column, "
                "and put numbers with a decimal comma in quotes."
            )
