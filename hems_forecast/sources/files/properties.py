"""This module reads a table of what is known about each home."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn, stacked
from hems_forecast.sources.files.cells.dates import date_order
from hems_forecast.sources.files.cells.numbers import decimal_mark, is_blank, is_number, read_numbers
from hems_forecast.sources.files.cells.table import Table, check_width, mostly, tidy
from hems_forecast.sources.files.cells.timestamps import dates_in, is_counted_moment, is_moment, read_moments
from hems_forecast.sources.files.cells.vocabulary import (
    HOME_IDS,
    Word,
    fold,
    key,
    said_in,
    same_name,
    words_of,
)
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.formats.detect import use_tables, without_options
from hems_forecast.sources.files.layout.header import table_below
from hems_forecast.sources.files.notes import Notes, quoted, reading
from hems_forecast.sources.files.settings import DateOrder, ReadSettings

_ANSWERS = dict.fromkeys(("1", "yes", "y", "true", "ja", "oui", "si", "wahr", "waar"), 1.0)
_ANSWERS |= dict.fromkeys(
    ("0", "no", "n", "false", "nein", "nee", "nei", "nej", "non", "falsch", "onwaar"), 0.0
)
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "totaal")
_DATE_NAMES = ("join", "joined", "joins", "leave", "left", "leaves", "since")
_NEVER = re.compile(r"\b[29]999(?:\b|1231)")  # Billing systems write "has not left" like this.
_NUMERIC_SHARE = 0.8


def read_properties(
    path: Path, settings: ReadSettings | None = None, as_typed: Collection[str] = ()
) -> pd.DataFrame:
    """Read a table with a row for each home, and index it by `home` as text.

    Columns are named in lower_snake_case. They hold numbers (yes and no as 1 and 0), dates without a zone,
    or text, with NaN or NaT for gaps. The columns in `as_typed` stay text, and only an empty cell is a gap.
    """
    settings = settings or ReadSettings()
    clues, frame_of = (
        ReadSettings(timezone=settings.timezone),
        partial(_frame, settings.date_order, {*map(key, as_typed)}),
    )
    with reading(path.name):
        try:
            frame = pd.concat(use_tables(path, clues, Notes(), _find_table, frame_of))
        except InputError as error:
            raise without_options(error) from error
        frame = frame[~frame.reset_index().duplicated().to_numpy()]
        if frame.index.has_duplicates:
            home = frame.index[frame.index.duplicated()][0]
            raise InputError(f"the home {quoted(home)} has rows that differ: keep one row for each home.")
    return frame


def _is_home_id(header: str) -> bool:
    return key(header) in ("id", "meter") or bool(HOME_IDS.fullmatch(key(header)))


def _find_table(file: Delimited) -> Table:
    head = file.head
    widths = [len(row) for row in head]
    named = [at for at, row in enumerate(head[:30]) if any(map(_is_home_id, row))]
    if not named:
        raise _no_home_column()
    at = max(named, key=lambda at: sum(map(bool, head[at])))
    return table_below(file, at + 1, [head[at]], widths[at])


def _no_home_column() -> InputError:
    return InputError("no column names the homes: call the one with their ids home.")


def _frame(order: DateOrder | None, as_typed: set[str], table: Table) -> pd.DataFrame:
    homes, every = _by_home(table)
    columns = {header: column for header, column in every.items() if key(header) not in as_typed}
    dates = {header: days for header in columns if (days := _as_dates(header, columns[header])) is not None}
    order = _date_order(dates.values(), order)
    numeric = [header for header in columns if header not in dates and _holds_numbers(columns[header])]
    marks = _decimal_marks(table, {header: columns[header] for header in numeric})
    typed = {}
    for header, column in every.items():
        if header not in columns:
            values = column.each(lambda cell: cell or None, object)
        elif (answers := _as_answers(column)) is not None:
            values = answers
        elif header in dates:
            values = _dates(header, dates[header], order)
        else:
            values = read_numbers(column, marks[header]).values if header in marks else _categories(column)
        typed[_name(header)] = values
    return pd.DataFrame(typed, index=pd.Index(homes, name="home"))


def _name(header: str) -> str:
    return "_".join(words_of(header))


def _by_home(table: Table) -> tuple[list[str], dict[str, TableColumn]]:
    """Give the homes, and each other named column without the rows that belong to no home."""
    ids = sorted(filter(_is_home_id, table.header), key=lambda header: key(header) != "home")
    if not ids:
        raise _no_home_column()
    names = Counter(map(_name, table.header))
    if twice := next((header for header in table.header if _name(header) and names[_name(header)] > 1), None):
        raise InputError(f"two columns are named {quoted(twice)}: rename one.")
    columns = dict(zip(table.header, _columns(table), strict=True))
    homes = columns.pop(ids[0])
    rows = homes.each(lambda home: home not in ("", ids[0]) and fold(home).strip(":") not in _TOTALS, bool)
    if not rows.any():
        raise InputError("it lists no homes: add a row for each.")
    return homes[rows].texts(), {header: column[rows] for header, column in columns.items() if _name(header)}


def _columns(table: Table) -> list[TableColumn]:
    chunks, cells = [], 0
    for chunk in table.chunks():
        cells += len(chunk) * len(chunk[0])
        limits.check(cells, limits.PROPERTY_CELLS, "cells")
        check_width(table, chunk, filled=".")
        chunks.append(chunk)
    return [stacked([chunk[at] for chunk in chunks]).rewritten(tidy) for at in range(len(table.header))]


def _as_answers(column: TableColumn) -> np.ndarray | None:
    """Read yes and no as 1 and 0, if that is all the column holds."""

    def answer(cell: str) -> float:
        return _ANSWERS.get(fold(cell).strip("."), np.nan)

    filled = [cell for cell in column.distinct()[1] if not is_blank(cell)]
    return column.each(answer) if filled and not np.isnan(list(map(answer, filled))).any() else None


def _holds_numbers(column: TableColumn) -> bool:
    # A postcode or an EAN is text.
    is_code = any(re.fullmatch(r"0\d+|\d{12,}", cell) for cell in column.distinct()[1])
    known = np.count_nonzero(~column.each(is_blank, bool))
    return not is_code and bool(column.each(is_number, bool).sum() >= _NUMERIC_SHARE * known)


def _decimal_marks(table: Table, numeric: dict[str, TableColumn]) -> dict[str, str]:
    """Find each column's decimal mark. One's 85,5 settles another's 2.450, and Parquet has a point."""
    typed = {
        header for header, column in zip(table.header, table.sample, strict=False) if column.cells is None
    }
    texts = [header for header in numeric if header not in typed]
    together = Table(texts, partial(iter, [[numeric[header] for header in texts]]), separator=table.separator)
    mark = decimal_mark(together, range(len(texts)), None)
    return {header: "." if header in typed else mark for header in numeric}


def _categories(column: TableColumn) -> np.ndarray:
    """Merge the spellings that differ only in letter case into the commonest one."""
    places, cells = column.distinct()
    rarest_first = np.argsort(-np.bincount(places, minlength=len(cells)), kind="stable")[::-1]
    spelling = {same_name(cells[at]): cells[at] for at in rarest_first}
    return column.each(lambda cell: None if _is_gap(cell) else spelling[same_name(cell)], object)


def _is_gap(cell: str) -> bool:
    return is_blank(cell) and cell.lower() != "none"  # "None" is an answer to "heating".


def _as_dates(header: str, column: TableColumn) -> TableColumn | None:
    """Give the column without its stand-ins for "never", if it holds dates."""
    names_date = said_in(header) & {Word.TIME, Word.START, Word.END} or {*words_of(header)} & {*_DATE_NAMES}
    if names_date:
        column = column.rewritten(lambda cell: "" if _NEVER.search(cell) else cell)
    filled = [cell for cell in column.distinct()[1] if not is_blank(cell)]
    if names_date and not filled:
        return column
    return column if mostly(filled, _is_day if names_date else _is_spelt_day) else None


def _date_order(columns: Iterable[TableColumn], given: DateOrder | None) -> DateOrder:
    """Find one order for all columns. --date-order is for the meter file, so it only settles a doubt."""
    try:
        return date_order([set().union(*map(dates_in, columns))])
    except InputError:
        if given is None:
            raise
        return given


def _is_spelt_day(cell: str) -> bool:
    return is_moment(cell) and not cell.isdecimal()


def _is_day(cell: str) -> bool:
    return is_moment(cell) or is_counted_moment(cell)


def _dates(header: str, column: TableColumn, order: DateOrder) -> np.ndarray:
    moments = read_moments(column, order)
    cells = np.array(column.texts(), object)
    for cell in cells[np.isnan(moments.clock)]:
        if not is_blank(cell):
            raise InputError(f"{quoted(cell)} under {quoted(header)} is no date: write it like 2025-10-25.")
    return pd.to_datetime(moments.clock, unit="s").as_unit("us").to_numpy()
