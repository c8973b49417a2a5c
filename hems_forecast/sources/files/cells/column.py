"""This module holds a column of cells. It keeps each distinct text once, so that is parsed only once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hems_forecast.core.hours import Bools, Ints


@dataclass(frozen=True, eq=False)
class TableColumn:
    """A column holds numbers or times in `values`. If it has `cells`, its values are places among those."""

    values: NDArray[Any]
    cells: list[str] | None = None
    is_utc: bool = False

    @classmethod
    def of(cls, texts: Sequence[str] | NDArray[Any]) -> TableColumn:
        places, cells = pd.factorize(np.asarray(texts, object))
        return cls(places, [cell.strip() for cell in cells.tolist()])

    @classmethod
    def blank(cls, length: int) -> TableColumn:
        return cls(np.broadcast_to(0, length), [""])

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Bools | Ints) -> TableColumn:
        if self.cells is None:
            return replace(self, values=self.values[rows])
        places, used = pd.factorize(self.values[rows])
        return TableColumn(places, [self.cells[place] for place in used.tolist()])

    def distinct(self) -> tuple[Ints, list[str]]:
        """Give each row's place among the distinct cells, and those cells as text."""
        if self.cells is not None:
            return self.values, self.cells
        places, values = pd.factorize(self.values, use_na_sentinel=False)
        if values.dtype.kind == "M":
            cells = np.datetime_as_string(values, "s", "UTC" if self.is_utc else "naive").tolist()
        else:
            cells = [str(value).removesuffix(".0") for value in values.tolist()]
        return places, ["" if cell in ("nan", "NaT") else cell for cell in cells]

    def texts(self) -> list[str]:
        places, cells = self.distinct()
        return [cells[place] for place in places.tolist()]

    def rewritten(self, rewrite: Callable[[str], str]) -> TableColumn:
        places, cells = self.distinct()
        return TableColumn(places, list(map(rewrite, cells)))

    def each(self, read: Callable[[str], object], kind: type = float) -> NDArray[Any]:
        """Apply `read` to every row's cell."""
        places, cells = self.distinct()
        return np.array(list(map(read, cells)), kind)[places]


def combinations(columns: Sequence[TableColumn]) -> tuple[Ints, list[tuple[str, ...]]]:
    """Give each row's place among the distinct combinations of the columns' cells, and the combinations."""
    texts = [TableColumn(*column.distinct()) for column in columns]
    groups: Ints = np.zeros(len(columns[0]), np.int64)
    for text in texts:
        if text.cells and len(text.cells) > 1:
            groups = pd.factorize(groups * len(text.cells) + text.values)[0]
    examples = np.empty(groups.max(initial=-1) + 1, np.int64)
    examples[groups] = np.arange(len(groups))
    return groups, list(zip(*(text[examples].texts() for text in texts), strict=True))


def joined(columns: Sequence[TableColumn], separator: str) -> TableColumn:
    if len(columns) == 1:
        return columns[0]
    groups, cells = combinations(columns)
    return TableColumn(groups, list(map(separator.join, cells)))


def stacked(columns: Sequence[TableColumn]) -> TableColumn:
    """Put the columns one under another, as text."""
    parts = [column.distinct() for column in columns]
    merged = TableColumn.of([cell for _, cells in parts for cell in cells])
    starts = np.cumsum([0, *(len(cells) for _, cells in parts)])
    places = [places + start for (places, _), start in zip(parts, starts, strict=False)]
    return replace(merged, values=merged.values[np.concatenate([np.empty(0, np.int64), *places])])
