"""A table of what is known about each home."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.column import Column, stacked
from hems_forecast.sources.files.dates import date_order
from hems_forecast.sources.files.delimited import Delimited
from hems_forecast.sources.files.findings import Findings, quoted, reading
from hems_forecast.sources.files.formats import use_tables, without_options
from hems_forecast.sources.files.header import table_below
from hems_forecast.sources.files.moments import dates_in, is_counted_moment, is_moment, read_moments
from hems_forecast.sources.files.numbers import decimal_mark, is_blank, is_number, read_numbers
from hems_forecast.sources.files.settings import DateOrder, ReadSettings
from hems_forecast.sources.files.table import Table, check_width, mostly, tidy
from hems_forecast.sources.files.vocabulary import HOME_IDS, Word, fold, key, said_in, same_name, words_of

_ANSWERS = dict.fromkeys(("yes", "y", "true", "ja", "oui", "si", "wahr", "waar"), 1.0)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "nein", "nee", "nei", "nej", "non", "falsch", "onwaar"), 0.0)
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "totaal")
_DATE_NAMES = ("join", "joined", "joins", "leave", "left", "leaves", "since")
_NEVER = re.compile(r"\b[29]999(?:\b|1231)")  # how billing systems write "has not left"
_NUMERIC_SHARE = 0.8


def read_properties(path: Path, settings: ReadSettings | None = None) -> pd.DataFrame:
    """Indexed by `home`, as text. Columns are named in lower_snake_case, and hold numbers (yes and no
    as 1 and 0), dates without a zone, or text. Gaps are NaN or NaT.
    """
    settings = settings or ReadSettings()
    clues, frame_of = ReadSettings(timezone=settings.timezone), partial(_frame, settings.date_order)
    with reading(path.name):
        try:
            frame = pd.concat(use_tables(path, clues, Findings(), _find_table, frame_of))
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


def _frame(order: DateOrder | None, table: Table) -> pd.DataFrame:
    ids = sorted(filter(_is_home_id, table.header), key=lambda header: key(header) != "home")
    if not ids:
        raise _no_home_column()
    columns = _columns(table)
    homes = columns[table.header.index(ids[0])]
    rows = homes.each(lambda home: home not in ("", ids[0]) and fold(home).strip(":") not in _TOTALS, bool)
    if not rows.any():
        raise InputError("it lists no homes: add a row for each.")
    columns = [column[rows] for column in columns]
    dates = {
        header: days
        for header, column in zip(table.header, columns, strict=True)
        if header != ids[0] and (days := _as_dates(header, column)) is not None
    }
    order = _date_order(dates.values(), order)
    typed = {}
    for header, column, sample in zip(table.header, columns, table.sample, strict=False):
        name = "_".join(words_of(header))
        if name in typed:
            raise InputError(f"two columns are named {quoted(header)}: rename one.")
        if name and header in dates:
            typed[name] = _dates(header, dates[header], order)
        elif name and header != ids[0]:
            typed[name] = _typed(header, column, table.separator if sample.cells is not None else ",")
    return pd.DataFrame(typed, index=pd.Index(homes[rows].texts(), name="home"))


def _columns(table: Table) -> list[Column]:
    chunks, cells = [], 0
    for chunk in table.chunks():
        cells += len(chunk) * len(chunk[0])
        limits.check(cells, limits.PROPERTY_CELLS, "cells")
        check_width(table, chunk, filled=".")
        chunks.append(chunk)
    return [stacked([chunk[at] for chunk in chunks]).rewritten(tidy) for at in range(len(table.header))]


def _typed(header: str, column: Column, separator: str) -> np.ndarray:
    places, cells = column.distinct()
    filled = [cell for cell in cells if not is_blank(cell)]
    if filled and all(fold(cell).strip(".") in _ANSWERS or cell in ("0", "1") for cell in filled):
        answers = _ANSWERS | {"0": 0.0, "1": 1.0}
        return np.array([answers.get(fold(cell).strip("."), np.nan) for cell in cells])[places]
    is_code = any(re.fullmatch(r"0\d+|\d{12,}", cell) for cell in filled)  # a postcode, or an EAN
    counts = np.bincount(places, minlength=len(cells))
    numbers = sum(count for cell, count in zip(cells, counts, strict=True) if is_number(cell))
    known = sum(count for cell, count in zip(cells, counts, strict=True) if not is_blank(cell))
    if not is_code and numbers >= _NUMERIC_SHARE * known:
        own = Table([header], partial(iter, [[column]]), separator=separator)
        return read_numbers(column, decimal_mark(own, [0], None)).values
    # "Flat" and "flat" are one category, under its commonest spelling.
    spelling = {same_name(cells[at]): cells[at] for at in np.argsort(-counts, kind="stable")[::-1]}
    return column.each(lambda cell: None if _is_gap(cell) else spelling[same_name(cell)], object)


def _is_gap(cell: str) -> bool:
    return is_blank(cell) and cell.lower() != "none"  # "none" is an answer to "heating"


def _as_dates(header: str, column: Column) -> Column | None:
    """The column without its stand-ins for "never", if it holds dates."""
    names_date = said_in(header) & {Word.TIME, Word.START, Word.END} or {*words_of(header)} & {*_DATE_NAMES}
    if names_date:
        column = column.rewritten(lambda cell: "" if _NEVER.search(cell) else cell)
    filled = [cell for cell in column.distinct()[1] if not is_blank(cell)]
    if names_date and not filled:
        return column
    return column if mostly(filled, _is_day if names_date else _is_spelt_day) else None


def _date_order(columns: Iterable[Column], given: DateOrder | None) -> DateOrder:
    """One for all columns. --date-order is for the meter file, so here it only settles a doubt."""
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


def _dates(header: str, column: Column, order: DateOrder) -> np.ndarray:
    moments = read_moments(column, order)
    cells = np.array(column.texts(), object)
    for cell in cells[np.isnan(moments.clock)]:
        if not is_blank(cell):
            raise InputError(f"{quoted(cell)} under {quoted(header)} is no date: write it like 2025-10-25.")
    return pd.to_datetime(moments.clock, unit="s").as_unit("us").to_numpy()
