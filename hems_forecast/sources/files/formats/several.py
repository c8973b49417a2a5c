"""This module takes apart the tables that share one file, one below another or side by side."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.numbers import is_numeric
from hems_forecast.sources.files.cells.table import Table, mostly
from hems_forecast.sources.files.cells.timestamps import is_moment_or_span
from hems_forecast.sources.files.cells.vocabulary import BOOKKEEPING, Word, key, said_in
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.formats.text import TextFile

_TIMED = r"[^\n]{0,300}?(?:\d[-/.]\d\d?[-/.]\d\d|\d:\d\d|\d{8}|\d{4}-\d\d)"
_UNTIMED_LINES = re.compile(rf"^(?:(?!{_TIMED})[^\n]*+\n)++", re.MULTILINE)
_TWO_TIMED_LINES = re.compile(rf"{_TIMED}[^\n]*+\n{_TIMED}")
_MOST_TABLES = 50
_WIDEST = 200


def one_below_another(file: Delimited, target: Path) -> Iterator[tuple[str, Delimited]]:
    """Write each table with a header of its own to `target` in turn, and give it with its title.

    A file with one table, or with one header that comes again and again, is given as it is.
    """
    is_small = file.text.path.stat().st_size <= limits.WHOLE_TEXT_BYTES
    text = "".join(file.text.blocks(limits.MB)) if is_small else ""
    cuts: list[int] = []
    titles, last = [], None
    for heading in islice(_UNTIMED_LINES.finditer(text), limits.SECTIONS):
        if not _TWO_TIMED_LINES.match(text, heading.end()):
            continue
        *above, header = [line for line in heading[0].rsplit("\n", 5)[-5:] if key(line)] or [""]
        names = [key(cell) for cell in header.split(file.separator)[:_WIDEST] if key(cell)]
        if len(names) > 1 and names != last and said_in(header) & {Word.TIME, Word.START}:
            cuts.append(heading.start() if cuts else 0)
            titles.append("".join(above[-1:]).strip(f' "{file.separator}'))
            last = names
    if not 1 < len(cuts) <= _MOST_TABLES:
        yield "", file
        return
    for title, (start, end) in zip(titles, pairwise([*cuts, len(text)]), strict=True):
        target.write_text(text[start:end], "utf-8", errors="replace")
        yield title, Delimited(TextFile(target, "utf-8"))


def side_by_side(table: Table) -> Iterator[Table]:
    """Give each group of columns that has times of its own as a table. Most tables have one such group."""
    starts = _group_starts(table) if len(table.header) <= _WIDEST else []
    if len(starts) < 2:
        yield table
        return
    for first, end in pairwise([*starts, len(table.header)]):
        own = table.without([at for at in range(starts[0], len(table.header)) if not first <= at < end])
        above = [cells for row in table.banner if any(cells := row[first:end])]
        titles = [cells[0] for cells in above if _says_flow(cells[0])]
        yield replace(own, banner=above or table.banner, title=" ".join(titles) or table.title)


def _group_starts(table: Table) -> list[int]:
    """Find the columns of times that follow a column of values, and have values after them too."""
    starts, has_values = [], True
    for column, header in enumerate(table.header):
        cells = table.cells(column)[:10]
        if table.sample[column].cells is not None and mostly(cells, _is_period):
            if has_values and not BOOKKEEPING.fullmatch(key(header)):
                starts.append(column)
                has_values = False
        elif cells and is_numeric(table, column):
            has_values = True
    starts = starts if has_values else starts[:-1]
    return starts[:1] + [column for column in starts[1:] if _has_own_rows(table, starts[0], column)]


def _is_period(cell: str) -> bool:
    return is_moment_or_span(cell) or bool(re.fullmatch(r"20\d\d-[01]\d", cell))


def _has_own_rows(table: Table, first: int, column: int) -> bool:
    """Tell another table's times from the ends of this table's intervals."""
    if key(table.header[column]) == key(table.header[first]):
        return True
    one, other = (table.sample[at] for at in (first, column))
    filled = [int(cells.each(bool, bool).sum()) for cells in (one, other)]
    is_uneven = abs(filled[0] - filled[1]) > 0.1 * max(filled) and len(table.cells(column)) > 1
    return is_uneven and bool(other[:1].texts()[0])


def _says_flow(title: str) -> bool:
    return bool(
        said_in(title) & {Word.IMPORT, Word.EXPORT, Word.SOLAR, Word.PRODUCTION, Word.GAS, Word.TARIFF}
    )
