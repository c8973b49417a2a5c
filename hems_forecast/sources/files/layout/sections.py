"""Tables that write a date or a title once, for all the rows below it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Bools
from hems_forecast.sources.files.cells.column import Column
from hems_forecast.sources.files.cells.dates import is_date
from hems_forecast.sources.files.cells.table import Chunk, Table, tidy
from hems_forecast.sources.files.cells.timestamps import clock_seconds, split_range
from hems_forecast.sources.files.layout.row_times import MIDNIGHT

SECTION = "section"
_COLUMNS_TRIED, _ROWS_TRIED = 4, 300


def with_dates_filled(table: Table) -> Table:
    """With the date in every row, if it stood in a merged cell or on a line above the day's times."""
    tried = enumerate(table.sample[: min(_COLUMNS_TRIED, len(table.header))])
    column = next((number for number, cells in tried if _heads_days(cells[:_ROWS_TRIED])), None)
    if column is None:
        return table
    has_clocks = any(map(_is_under_a_day, table.cells(column)))

    def chunks() -> Iterator[Chunk]:
        carried = ""
        for chunk in table.chunks():
            is_day = chunk[column].each(_is_day, bool)
            dates, carried = _filled_down(chunk[column], is_day, carried)
            if has_clocks:
                yield [cells[~is_day] for cells in (dates, *chunk)]
            else:
                yield [*chunk[:column], dates, *chunk[column + 1 :]]

    return replace(table, header=["date"] * has_clocks + table.header, chunks=chunks)


def with_section_titles(table: Table) -> Table:
    """With each row's title in a column, if the header comes again under titles such as "Returned"."""
    if not table.banner or len(table.header) < 2 or not _titles(table, table.sample).any():
        return table

    def chunks() -> Iterator[Chunk]:
        carried = table.banner[-1][0]
        for chunk in table.chunks():
            titles, carried = _filled_down(chunk[0], _titles(table, chunk), carried)
            yield [*chunk[: len(table.header)], titles, *chunk[len(table.header) :]]

    return replace(table, header=[*table.header, SECTION], chunks=chunks)


def _titles(table: Table, chunk: Chunk) -> Bools:
    is_header = chunk[0].each(table.header[0].__eq__, bool)
    return np.roll(is_header, -1) & ~chunk[1].each(bool, bool)


def _filled_down(column: Column, is_heading: Bools, carried: str) -> tuple[Column, str]:
    """The latest heading in each row, and the one to carry into the next chunk."""
    places, cells = column.distinct()
    latest = np.maximum.accumulate(np.where(is_heading, np.arange(len(places)), -1))
    filled = Column(np.where(latest < 0, len(cells), places[latest]), [*cells, carried])[:]
    return filled, "".join(filled[-1:].texts())


def _heads_days(column: Column) -> bool:
    if column.cells is None or not len(column) or not _is_day(column.texts()[0]):
        return False
    return bool(column.each(_is_under_a_day, bool).mean() > 0.8)


def _is_day(cell: str) -> bool:
    return is_date(MIDNIGHT.sub("", tidy(cell)))


def _is_under_a_day(cell: str) -> bool:
    return not cell or clock_seconds((split_range(cell) or (cell,))[0]) is not None
