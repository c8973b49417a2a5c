"""This module fills in the dates, ids and titles that a table writes once for all the rows below."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from hems_forecast.core.hours import Bools
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.dates import is_date
from hems_forecast.sources.files.cells.numbers import is_identifier, is_number
from hems_forecast.sources.files.cells.table import Chunk, Table, tidy
from hems_forecast.sources.files.cells.timestamps import (
    clock_seconds,
    is_counted_moment,
    is_moment_or_span,
    split_range,
)
from hems_forecast.sources.files.cells.vocabulary import (
    HOME_IDS,
    LOAD_NAMES,
    REGISTERS,
    UNIT_NAMES,
    Word,
    key,
    said_in,
)
from hems_forecast.sources.files.layout.lookalikes import holds_identifiers
from hems_forecast.sources.files.layout.row_times import MIDNIGHT

SECTION = "section"
_TELLING = {Word.IMPORT, Word.EXPORT, Word.SOLAR, Word.PRODUCTION, Word.GAS, Word.APPLIANCE}
_COPY_MARK = "§§"
_TITLE_LINES, _CELLS_IN_A_TITLE = 12, 8
_COLUMNS_TRIED, _ROWS_TRIED = 4, 300


def with_dates_filled(table: Table) -> Table:
    """Put the date in every row, if it stood in a merged cell or on a line above the day's times."""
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


def with_keys_filled(table: Table) -> Table:
    """Put an id, a name, a register or a unit in every row, if it stood only in the first of its rows."""
    columns = [column for column in range(len(table.header)) if _heads_rows(table, column)]
    if not columns:
        return table

    def chunks() -> Iterator[Chunk]:
        carried = dict.fromkeys(columns, "")
        for chunk in map(list, table.chunks()):
            for column in columns:
                cells = chunk[column]
                chunk[column], carried[column] = _filled_down(cells, cells.each(bool, bool), carried[column])
            yield chunk

    return replace(table, chunks=chunks)


def with_section_titles(table: Table) -> Table:
    """Add a column with each row's section, if the header comes again under titles such as "Returned".

    A section is named by the lines above its header that the other sections lack. One that starts
    at the same time as another of its name is a further copy, and gets a number as well.
    """
    if len(table.header) < 2 or not _header_rows(table, table.sample).any():
        return table
    blocks = [[" ".join(row[:_CELLS_IN_A_TITLE]).strip() for row in table.banner]]
    starts = [_first_time(table.sample, 0)]
    for chunk in table.chunks():
        for row in np.flatnonzero(_header_rows(table, chunk)).tolist():
            blocks.append(_lines_above(chunk, row))
            starts.append(_first_time(chunk, row + 1))
            limits.check(len(blocks), limits.SECTIONS, "repeats of the header")
    titles = _titles(blocks, starts)

    def chunks() -> Iterator[Chunk]:
        before = 0
        for chunk in table.chunks():
            sections = before + np.cumsum(is_header := _header_rows(table, chunk))
            before += int(is_header.sum())
            yield [*chunk[: len(table.header)], titles[sections], *chunk[len(table.header) :]]

    return replace(table, header=[*table.header, SECTION], chunks=chunks)


def title_and_copy(cell: str) -> tuple[str, str]:
    """Split a cell of the section column into the title and the number of the copy, if it has one."""
    title, _, copy = cell.partition(_COPY_MARK)
    return title.strip(), copy


def _header_rows(table: Table, chunk: Chunk) -> Bools:
    name, cells = table.header[0], chunk[0].cells or []
    spellings = {name, unicodedata.normalize("NFD", name)}
    if not name or spellings.isdisjoint(cells):
        return np.zeros(len(chunk[0]), bool)
    return chunk[0].each(spellings.__contains__, bool)


def _row(chunk: Chunk, row: int) -> list[str]:
    return [cell for column in chunk[:_CELLS_IN_A_TITLE] for cell in column[row : row + 1].texts()]


def _lines_above(chunk: Chunk, row: int) -> list[str]:
    above = (_row(chunk, at) for at in range(row - 1, max(row - _TITLE_LINES, -1), -1))
    return [" ".join(cells).strip() for cells in takewhile(_is_words, above)][::-1]


def _is_words(cells: list[str]) -> bool:
    """Tell a line above a header from the last reading or the total of the section before."""
    has_amount = any(is_number(cell) and not is_identifier(cell) for cell in cells)
    return not has_amount and not is_moment_or_span(cells[0]) and not is_counted_moment(cells[0])


def _first_time(chunk: Chunk, row: int) -> str:
    return " ".join(cell for cell in _row(chunk, row) if is_moment_or_span(cell) or is_counted_moment(cell))


def _titles(blocks: list[list[str]], starts: list[str]) -> TableColumn:
    blocks = [list(filter(None, block)) for block in blocks]
    blocks[0] = blocks[0][len(blocks[0]) - min(len(blocks[1]), len(blocks[0])) :]
    own = " ".join(line for line in blocks[0] if line not in blocks[1])
    if len(blocks) > 2 and all(block == blocks[1] for block in blocks[2:]) and not said_in(own) & _TELLING:
        blocks[0] = blocks[1]  # What else stands above the first header is about the whole file.
    shared = set.intersection(*map(set, blocks))
    seen: Counter[tuple[str, str]] = Counter()
    titles = []
    for block, start in zip(blocks, starts, strict=True):
        title = " ".join(line for line in block if line not in shared)
        copy = seen[title, start] if start else 0
        seen[title, start] += 1
        titles.append(f"{title}{_COPY_MARK}{copy}" if copy else title)
    return TableColumn.of(titles)


def _heads_rows(table: Table, column: int) -> bool:
    sample, name = table.sample[column], key(table.header[column])
    if sample.cells is None or "" not in sample.cells or not sample[:1].texts()[0]:
        return False
    is_key = any(names.fullmatch(name) for names in (HOME_IDS, LOAD_NAMES, REGISTERS, UNIT_NAMES))
    is_id = holds_identifiers(table, column)
    is_name = is_key and not any(map(is_number, table.cells(column)))
    return (is_id or is_name) and bool(sample.each(bool, bool).mean() < 0.1)


def _filled_down(column: TableColumn, is_heading: Bools, carried: str) -> tuple[TableColumn, str]:
    """Give the latest heading in each row, and the one to carry into the next chunk."""
    places, cells = column.distinct()
    latest = np.maximum.accumulate(np.where(is_heading, np.arange(len(places)), -1))
    filled = TableColumn(np.where(latest < 0, len(cells), places[latest]), [*cells, carried])[:]
    return filled, "".join(filled[-1:].texts())


def _heads_days(column: TableColumn) -> bool:
    if column.cells is None or not len(column) or not _is_day(column.texts()[0]):
        return False
    return bool(column.each(_is_under_a_day, bool).mean() > 0.8)


def _is_day(cell: str) -> bool:
    return is_date(MIDNIGHT.sub("", tidy(cell)))


def _is_under_a_day(cell: str) -> bool:
    return not cell or clock_seconds((split_range(cell) or (cell,))[0]) is not None
