"""This module reads a file of electricity prices."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.prices import Prices
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.local_time import TimedValues, in_order
from hems_forecast.sources.files.cells.numbers import decimal_mark, is_number, is_numeric, read_numbers
from hems_forecast.sources.files.cells.phrases import plain_words, unit_in
from hems_forecast.sources.files.cells.table import Chunk, Table, check_width
from hems_forecast.sources.files.cells.vocabulary import UNIT_NAMES, Word, key, said_in
from hems_forecast.sources.files.formats.detect import use_tables, without_options
from hems_forecast.sources.files.layout.header import timed_table
from hems_forecast.sources.files.layout.time_columns import find_time_columns
from hems_forecast.sources.files.notes import Notes, no_rows, quoted, reading
from hems_forecast.sources.files.series.spool import records_of
from hems_forecast.sources.files.settings import ReadSettings, Stamps
from hems_forecast.sources.prices.units import PriceUnit, parse_unit

_PER_ENERGY = re.compile(r"[^\s(\[_\d]*[ _]?(?:/|per|_)[ _]?[km]?wh", re.IGNORECASE)
_PRICE_CELL = re.compile(
    r"([€£$]?) ?([-−+]?[\d.,]+) ?((?:[^\W\d]|[€£$¢]){0,5}(?: ?/ ?\w?Wh)?)", re.IGNORECASE
)
_UNNAMED = "per kWh"


@dataclass(frozen=True)
class PriceFile:
    """The `prices` are in whole currency per kWh, and `unit` is what the file wrote them in."""

    prices: Prices
    unit: str


def read_prices(path: Path, settings: ReadSettings) -> PriceFile:
    """Read a table with a time and a price in each row. Of `settings`, only the time zone counts."""
    settings = ReadSettings(timezone=Calendar(settings.timezone).timezone if settings.timezone else None)
    with reading(path.name):
        try:
            tables = use_tables(path, settings, Notes(), timed_table, partial(_read_table, settings))
        except InputError as error:
            raise without_options(error) from error
    starts, lengths, per_kwh = map(np.concatenate, zip(*(slots for slots, _, _ in tables), strict=True))
    _, unit, written = tables[0]
    return PriceFile(Prices.from_slots(starts, per_kwh, starts + lengths, unit.currency), written)


def _read_table(settings: ReadSettings, table: Table) -> tuple[TimedValues, PriceUnit, str]:
    """Give one table's slots with their prices per kWh, its unit, and that unit as it is written."""
    if not table.sample or not len(table.sample[0]):
        raise no_rows()
    times, bare = find_time_columns(table, settings), _without_currency(table)
    column = _price_column(bare, times.used)
    mark = decimal_mark(bare, [column], None)
    parts, rows = [], 0
    for chunk in bare.chunks():
        at, extra = times.read(chunk)
        limits.check(rows := rows + len(at), limits.PRICE_ROWS, "rows of prices")
        check_width(table, [cells[~np.isnan(at)] for cells in chunk])
        parts.append(records_of(at, extra, read_numbers(chunk[column], mark).values)[~np.isnan(at)])
    records = np.concatenate(parts)
    if not np.isfinite(records["value"]).any():
        raise InputError("no row has a time and a price: download it again.")
    slots = in_order(records, times.timing, settings.timezone or "UTC", Notes())
    if times.timing.stamps is Stamps.END and len(slots.at) > 1:
        slots = slots._replace(at=slots.at - np.median(np.diff(slots.at)))
    unit, written = _unit(table, column)
    return slots._replace(value=slots.value * unit.factor), unit, written


def _without_currency(table: Table) -> Table:
    """Take the units off cells such as "€0.25" and "12 ct/kWh"."""

    def bare(cell: str) -> str:
        found = _PRICE_CELL.fullmatch(cell)
        has_unit = found and ("$" in cell or parse_unit(found[1] + found[3]) != (1, ""))
        return found[2] if found and has_unit else cell

    def chunks() -> Iterator[Chunk]:
        for chunk in table.chunks():
            yield [cells if cells.cells is None else cells.rewritten(bare) for cells in chunk]

    return replace(table, chunks=chunks)


def _price_column(table: Table, used: frozenset[int]) -> int:
    """Choose the column named price, or else the only one that speaks of money, or else the only numbers."""
    free = [column for column in range(len(table.header)) if column not in used and table.header[column]]
    numeric = [at for at in free if is_numeric(table, at) and any(map(is_number, table.cells(at)))]
    said = {column: said_in(" ".join(plain_words(table.header[column]))) for column in numeric}
    bought = [column for column in numeric if not said[column] & {Word.EXPORT, Word.GAS}]
    exact = [
        column for column in bought if plain_words(table.header[column]) in (["price"], ["price", "cost"])
    ]
    money = [column for column in bought if Word.MONEY in said[column]]
    plain = [at for at in bought if Word.OTHER not in said[at] and not _is_energy(table.header[at])]
    found = exact or money or plain
    if not found:
        raise InputError("no column holds prices: name that column price.")
    if len(found) > 1:
        names = " and ".join(quoted(table.header[column]) for column in found[:3])
        raise InputError(f"{names} may each be the price: name the one that you pay price.")
    return found[0]


def _is_energy(header: str) -> bool:
    return Word.USE in said_in(header) or bool(unit_in(header) and not _PER_ENERGY.search(header))


def _unit(table: Table, column: int) -> tuple[PriceUnit, str]:
    """Find the unit in the header, the cells, a column of units, or the lines above the table."""
    cells = filter(None, map(_PRICE_CELL.fullmatch, table.cells(column)[:1]))
    beside = (at for at, header in enumerate(table.header) if UNIT_NAMES.fullmatch(key(header)))
    above = (found[0] for row in table.banner for cell in row if (found := _PER_ENERGY.search(cell)))
    texts = [table.header[column], *(cell[1] + cell[3] for cell in cells)]
    texts += [*(text for at in beside for text in table.cells(at)[:1]), *above]
    for text in sorted(texts, key=lambda text: not _PER_ENERGY.search(text)):
        if (unit := parse_unit(text)) != (1, ""):
            return unit, found[0].strip() if (found := _PER_ENERGY.search(text)) else text
    return PriceUnit(1, ""), _UNNAMED
