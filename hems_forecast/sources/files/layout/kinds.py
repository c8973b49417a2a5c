"""This module says what a value is a reading of, from its column's header and the cells beside it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.sources.files.cells.local_time import Timing
from hems_forecast.sources.files.cells.phrases import plain_words, register_in_words
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import NOT_ELECTRICITY, Word, key, said_in
from hems_forecast.sources.files.layout.banner import stated_medium
from hems_forecast.sources.files.layout.key_columns import register_text
from hems_forecast.sources.files.layout.labels import (
    ELECTRICITY,
    Label,
    LabelRole,
    answers_to,
    is_tariff,
    label_of,
    medium_named,
    named_exactly,
)
from hems_forecast.sources.files.layout.lookalikes import as_other
from hems_forecast.sources.files.layout.sections import title_and_copy
from hems_forecast.sources.files.layout.table_layout import TableLayout
from hems_forecast.sources.files.layout.value_columns import ValueColumn
from hems_forecast.sources.files.settings import ReadSettings

_ROWS_FOR_STEP = 2000
_PLAIN = (LabelRole.USE, LabelRole.UNNAMED, LabelRole.IMPORT)
_OUTGOING = {
    Word.EXPORT: LabelRole.EXPORT,
    Word.SOLAR: LabelRole.SOLAR,
    Word.PRODUCTION: LabelRole.PRODUCTION,
}


@dataclass(frozen=True)
class TrackKind:
    """The readings of one kind in one home make a track. Many homes share a kind."""

    label: Label
    timing: Timing
    is_interval: bool  # The readings are known to be no counter.
    is_day_rows: bool
    is_statistic: bool  # Home Assistant files a counter's reading under the start of the hour that it ends.
    column: str  # This tells apart the several values of a row, and the copies of a section.
    step: float  # The table's step keeps a sheet of totals apart. It is 0 if fine or uneven.


class TrackKinds:
    """This makes the kinds in one table. Each is held once in `known`, so identity compares them."""

    def __init__(
        self, table: Table, layout: TableLayout, settings: ReadSettings, known: dict[TrackKind, TrackKind]
    ) -> None:
        self._table, self._layout, self._settings, self._known = table, layout, settings, known
        names = set(map(key, table.header))
        self._has_series = layout.name is not None and key(table.header[layout.name]) == "series"
        self._has_statistics = bool(names & {"statisticid", "metadataid"} and names & {"start", "startts"})
        self._medium = _other_medium(table)
        self._step = 0.0 if self._has_series else _step(table, layout)

    def of(self, value: ValueColumn, name: str, unit: str, *registers: str) -> TrackKind:
        header = key(value.header)
        kind = TrackKind(
            self._label(value, name, unit, registers),
            self._layout.times.timing,
            is_interval=self._table.is_interval or (self._has_series and header == "kwh"),
            is_day_rows=self._table.is_day_rows,
            is_statistic=self._has_statistics and header in ("sum", "state"),
            column=self._column(value) + "".join(title_and_copy(cell)[1] for cell in registers),
            step=self._step,
        )
        return self._known.setdefault(kind, kind)

    def _column(self, value: ValueColumn) -> str:
        """Name a row's value by its header, with a number for each further column of that header."""
        values = self._layout.values
        before = sum(other.header == value.header and other.column < value.column for other in values)
        return key(value.header) + "+" * before if len(values) > 1 else ""

    def _label(self, value: ValueColumn, name: str, unit: str, registers: tuple[str, ...]) -> Label:
        table, layout = self._table, self._layout
        headers = (table.header[column] for column in layout.registers)
        register = " ".join(filter(None, map(register_text, headers, registers)))
        label = label_of(value.header, name, register, unit)
        if not table.has_names and len(layout.values) == 1 and not name and not register:
            label = replace(label, role=LabelRole.UNNAMED, part=frozenset())
        label = _under_title(label, table) if table.title and not name else label
        if self._medium and label.role in _PLAIN and Word.ELECTRIC not in label.said:
            label = as_other(label, self._medium)
        label = replace(label, unit=label.unit or value.unit)
        if self._has_series and name:
            label = named_exactly(label, name)
        if len(layout.values) > 1 and name and label_of(value.header).role is LabelRole.APPLIANCE:
            label = replace(label, name=f"{label.name} {label_of(value.header).name}")
        if answers_to(label, self._settings.household):
            label = replace(label, role=LabelRole.HOUSEHOLD, is_chosen=True)
        if table.is_interval or layout.times.end or layout.times.timing.is_numbered:
            label = replace(label, is_entity=False)
        return label


def _other_medium(table: Table) -> str | None:
    """Give what a table's plain columns measure, if its title or the lines above it say gas or the like."""
    title = _bare_title(table)
    said = said_in(title)
    if Word.ELECTRIC in said or any(Word.GAS in said_in(header) for header in table.header):
        return None  # Where gas has a column of its own, the others are not gas.
    if Word.GAS in said:
        return NOT_ELECTRICITY[Word.GAS]
    is_other = title and not said & {Word.USE, Word.IMPORT, Word.ENERGY} and label_of(title).instead
    folder = table.title.rpartition("/")[0].rpartition("/")[2]
    medium = is_other or medium_named(title) or medium_named(folder) or stated_medium(table.banner)
    return None if medium == ELECTRICITY else medium


def _bare_title(table: Table) -> str:
    return re.sub(r"^.*/|\.[a-z]{3,7}$", "", table.title)


def _under_title(label: Label, table: Table) -> Label:
    """Add what the name of a sheet or a packed file says, since they may all have the same header."""
    title = _bare_title(table)
    names_flow = key(title) == "export" and not table.is_first  # Any download is an "export".
    title = title if names_flow else re.sub(r"export\w*", "", title, flags=re.IGNORECASE)
    words = plain_words(" ".join(map(register_in_words, re.split(r"[_ ]", title))))
    said = said_in(" ".join(words))
    if label.role not in _PLAIN:
        return label
    if label.role is LabelRole.UNNAMED and Word.APPLIANCE in said:
        return replace(label_of(title), unit=label.unit, said=label.said | said)
    if label.role is LabelRole.UNNAMED and not said & {Word.USE, Word.IMPORT}:
        label = replace(label, role=next((_OUTGOING[word] for word in _OUTGOING if word in said), label.role))
    registers = frozenset(filter(is_tariff, words))
    return replace(label, text=_bare_title(table), part=label.part | registers) if registers else label


def _step(table: Table, layout: TableLayout) -> float:
    at, _ = layout.times.read([column[:_ROWS_FOR_STEP] for column in table.sample])
    gaps = np.diff(np.unique(at[~np.isnan(at)]))
    step = float(np.median(gaps)) if len(gaps) else 0.0
    return step if step % 300 == 0 else 0.0
