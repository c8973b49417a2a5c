"""This module is the first pass over meter files. It parses every row, and spools it under its track."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Bools, Floats, Ints
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn, combinations
from hems_forecast.sources.files.cells.local_time import strays
from hems_forecast.sources.files.cells.numbers import read_numbers
from hems_forecast.sources.files.cells.table import Chunk, Table, check_width, tidy
from hems_forecast.sources.files.cells.vocabulary import fold, key
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.formats.detect import use_tables
from hems_forecast.sources.files.formats.nem12 import is_nem12, nem12_table
from hems_forecast.sources.files.layout.header import timed_table
from hems_forecast.sources.files.layout.kinds import TrackKind, TrackKinds
from hems_forecast.sources.files.layout.labels import LabelRole
from hems_forecast.sources.files.layout.lookalikes import GAS, VOLUMES, as_other, is_converted_gas
from hems_forecast.sources.files.layout.reshape import by_slot, times_across
from hems_forecast.sources.files.layout.sections import (
    with_dates_filled,
    with_keys_filled,
    with_section_titles,
)
from hems_forecast.sources.files.layout.table_layout import TableLayout, find_layout
from hems_forecast.sources.files.layout.value_columns import ValueColumn
from hems_forecast.sources.files.notes import Notes, no_rows, not_electricity, quoted
from hems_forecast.sources.files.series.spool import Spool
from hems_forecast.sources.files.settings import ReadSettings

_FORECAST_COLUMNS = {"time", "p10", "p50", "p90"}
_IGNORED = -1
_TOLERATED_BAD_TIMES = 0.1
_NO_DATA = re.compile(r"geen gegevens|no data|pas de donnees|keine daten|ontbre|missing")


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """A track holds one column's or register's readings for one home. It may go on over several files."""

    number: int
    kind: TrackKind
    file: str


class Scan:
    """A scan collects the tracks of every home, from one file or from many."""

    def __init__(self, spool: Spool, settings: ReadSettings, notes: Notes, most_series: int) -> None:
        self.spool, self.settings, self.notes = spool, settings, notes
        self.calendar = Calendar(settings.timezone or "UTC")
        self.homes: dict[str, list[Track]] = {}
        self.tracks = 0
        self.latest_state = 0.0  # A Home Assistant history runs up to this time.
        self._most_series = most_series
        self._kinds: dict[TrackKind, TrackKind] = {}

    def add_file(self, path: Path, home: str) -> None:
        """Spool every table in a file. Rows that name no home belong to `home`."""
        add = partial(self._add_table, path.name, home)
        use_tables(path, self.settings, self.notes, _find_table, add, may_be_several=True)

    def _add_table(self, file: str, home: str, table: Table) -> None:
        if set(table.header) >= _FORECAST_COLUMNS:
            raise InputError("it is a forecast, not readings: name the meter's file instead.")
        if not len(table.sample[0] if table.sample else ()):
            raise no_rows()
        table = by_slot(with_dates_filled(with_keys_filled(with_section_titles(table))))
        layout = find_layout(table, self.settings, self.notes)
        kind_of = lru_cache(maxsize=limits.SERIES_AT_ONCE)(
            TrackKinds(table, layout, self.settings, self._kinds).of
        )
        rows_before = self.spool.rows
        instead: set[str] = set()
        has_values = False
        for chunk in table.chunks():
            at, extra = layout.times.read(chunk)
            timed = ~np.isnan(at)
            if not timed.all():
                self._report_untimed(chunk, layout, timed)
                chunk, at, extra = [column[timed] for column in chunk], at[timed], extra[timed]
            if not len(at):
                continue
            check_width(table, chunk)
            groups, keys = _group_rows(chunk, [layout.home, layout.name, layout.unit, *layout.registers])
            for value in layout.values:
                kinds = [kind_of(value, *cells[1:]) for cells in keys]
                if layout.unit is not None:
                    kinds = _without_gas(kinds, keys, groups, at, chunk[value.column])
                instead |= {kind.label.instead for kind in kinds if _is_ignored(kind)} - {""}
                numbers = [
                    self._track(cells[0] or home, kind, file) for cells, kind in zip(keys, kinds, strict=True)
                ]
                tracks = np.array(numbers, np.int32)[groups]
                wanted = slice(None) if _IGNORED not in numbers else tracks != _IGNORED
                values = self._values(table, layout, value, chunk, wanted)
                has_values = has_values or not np.isnan(values).all()
                self.spool.add(tracks[wanted], at[wanted], extra[wanted], values)
                if any(kind.label.is_entity for kind in kinds):
                    self.latest_state = max(self.latest_state, _last_time(at))
        if instead and not has_values:
            raise not_electricity([GAS] if GAS in instead else sorted(instead))
        if instead:
            self.notes.add(f"Left out the rows of {' and '.join(sorted(instead))}.")
        if self.spool.rows == rows_before:
            raise InputError("no row holds electricity readings: check that it is the right download.")

    def _track(self, home: str, kind: TrackKind, file: str) -> int:
        if _is_ignored(kind):
            return _IGNORED
        tracks = self.homes.setdefault(home, [])
        for track in tracks:
            if track.kind is kind:
                return track.number
        limits.check(len(tracks) + 1, limits.COLUMNS, "loads in a home")
        limits.check(self.tracks + 1, self._most_series, "series")
        tracks.append(Track(self.tracks, kind, file))
        self.tracks += 1
        return self.tracks - 1

    def _values(
        self, table: Table, layout: TableLayout, value: ValueColumn, chunk: Chunk, wanted: Bools | slice
    ) -> Floats:
        column = chunk[value.column] if isinstance(wanted, slice) else chunk[value.column][wanted]
        numbers = read_numbers(column, layout.decimal, value.unit)
        if key(value.header) != "state":
            self.notes.count(
                "Values that are not numbers, taken as missing", numbers.unreadable, numbers.example
            )
        if key(value.header) == "volume" and layout.registers:
            numbers.values[_means_nothing_used(table, chunk, value.column)[wanted]] = 0
        return numbers.values

    def _report_untimed(self, chunk: Chunk, layout: TableLayout, timed: Bools) -> None:
        """Note the rows without a time, such as footers. Refuse the file if they are many of its readings."""
        rows = [column[~timed] for column in chunk]
        valued = ~np.isnan(read_numbers(rows[layout.values[0].column], layout.decimal).values)
        cells = layout.times.start.of(rows)[valued].texts()
        dated = [cell for cell in cells if re.search(r"\d", cell)]
        if len(dated) > max(_TOLERATED_BAD_TIMES * len(timed), 2):
            raise InputError(
                f"{len(dated):,} of its times, such as {quoted(dated[0])}, are not dates from "
                f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}: "
                "check --date-order, or write them all the same way."
            )
        if cells:
            self.notes.count("Rows left out for want of a readable time", len(cells), cells[0])


def _is_ignored(kind: TrackKind) -> bool:
    return kind.label.role is LabelRole.OTHER and not kind.label.is_explicit


def _find_table(file: Delimited) -> Table:
    return nem12_table(file) if is_nem12(file.head) else times_across(file) or timed_table(file)


def _group_rows(chunk: Chunk, columns: list[int | None]) -> tuple[Ints, list[tuple[str, ...]]]:
    blank = TableColumn.blank(len(chunk[0]))
    return combinations([blank if column is None else chunk[column].rewritten(tidy) for column in columns])


def _last_time(at: Floats) -> float:
    times = np.unique(at)
    return float(times[~strays(times, is_sparse=True)][-1])


def _without_gas(
    kinds: list[TrackKind], keys: list[tuple[str, ...]], groups: Ints, at: Floats, column: TableColumn
) -> list[TrackKind]:
    """Mark the rows in kWh that repeat a gas meter's rows in m³. Only their units tell them apart."""
    meters = [(home, name, *registers) for home, name, _, *registers in keys]
    volumes = {meters[group]: group for group, kind in enumerate(kinds) if kind.label.instead in VOLUMES}
    kinds = list(kinds)
    for group, kind in enumerate(kinds):
        if (twin := volumes.get(meters[group])) is not None and kind.label.role is not LabelRole.OTHER:
            own, other = np.flatnonzero(groups == group), np.flatnonzero(groups == twin)
            _, ours, theirs = np.intersect1d(at[own], at[other], return_indices=True)
            energy, volume = (read_numbers(column[rows], ".,").values for rows in (own[ours], other[theirs]))
            if is_converted_gas(energy, volume):
                kinds[group] = replace(kind, label=as_other(kind.label, GAS))
    return kinds


def _means_nothing_used(table: Table, chunk: Chunk, column: int) -> Bools:
    """Mark the empty volumes that mean zero. Fluvius tells them from gaps by their status."""
    empty = ~chunk[column].each(bool, bool)
    for status, header in enumerate(table.header):
        if re.search("status|statut", fold(header)):
            empty &= ~chunk[status].each(lambda cell: bool(_NO_DATA.search(fold(cell))), bool)
    return empty
