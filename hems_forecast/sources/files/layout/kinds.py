"""What a value in a table is a reading of, from its column's header and the cells beside it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.sources.files.cells.local_time import Timing
from hems_forecast.sources.files.cells.table import Table
from hems_forecast.sources.files.cells.vocabulary import Word, key, said_in, words_of
from hems_forecast.sources.files.layout.columns import Layout, ValueColumn, register_text
from hems_forecast.sources.files.layout.labels import Label, Role, answers_to, label_of, named_exactly
from hems_forecast.sources.files.settings import ReadSettings

_ROWS_FOR_STEP = 2000
_OUTGOING = {Word.EXPORT: Role.EXPORT, Word.SOLAR: Role.SOLAR, Word.PRODUCTION: Role.PRODUCTION}


@dataclass(frozen=True)
class Kind:
    """Readings of one kind in one home make a channel. Many homes share a kind."""

    label: Label
    timing: Timing
    is_interval: bool  # known to be no counter
    is_day_rows: bool
    is_statistic: bool  # Home Assistant files a counter's reading under the start of the hour that it ends
    column: str  # which of a row's several values
    step: float  # of its table, to keep a sheet of totals apart from the readings; 0 if fine or uneven


class Kinds:
    """The kinds in one table. Each is held once in `known`, so that they can be compared by identity."""

    def __init__(self, table: Table, layout: Layout, settings: ReadSettings, known: dict[Kind, Kind]) -> None:
        self._table, self._layout, self._settings, self._known = table, layout, settings, known
        names = set(map(key, table.header))
        self._has_series = layout.name is not None and key(table.header[layout.name]) == "series"
        self._has_statistics = bool(names & {"statisticid", "metadataid"} and names & {"start", "startts"})
        self._step = 0.0 if self._has_series else _step(table, layout)

    def of(self, value: ValueColumn, name: str, unit: str, *registers: str) -> Kind:
        header = key(value.header)
        kind = Kind(
            self._label(value, name, unit, registers),
            self._layout.times.timing,
            is_interval=self._table.is_interval or (self._has_series and header == "kwh"),
            is_day_rows=self._table.is_day_rows,
            is_statistic=self._has_statistics and header in ("sum", "state"),
            column=header if len(self._layout.values) > 1 else "",
            step=self._step,
        )
        return self._known.setdefault(kind, kind)

    def _label(self, value: ValueColumn, name: str, unit: str, registers: tuple[str, ...]) -> Label:
        table, layout = self._table, self._layout
        headers = (table.header[column] for column in layout.registers)
        register = " ".join(filter(None, map(register_text, headers, registers)))
        label = _under_title(label_of(value.header, name, register, unit), table)
        label = replace(label, unit=label.unit or value.unit)
        if self._has_series and name:
            label = named_exactly(label, name)
        if len(layout.values) > 1 and name and label_of(value.header).role is Role.APPLIANCE:
            label = replace(label, name=f"{label.name} {label_of(value.header).name}")
        if answers_to(label, self._settings.household):
            label = replace(label, role=Role.HOUSEHOLD, is_chosen=True)
        if table.is_interval or layout.times.end or layout.times.timing.is_numbered:
            label = replace(label, is_entity=False)
        return label


def _under_title(label: Label, table: Table) -> Label:
    """Sheets for gas or feed-in may have the same header as the one for use. Any download is an "export"."""
    title = table.title
    names_flow = key(title) == "export" and not table.is_first
    said = said_in(title if names_flow else re.sub(r"export\w*", "", title, flags=re.IGNORECASE))
    if label.role in (Role.USE, Role.UNNAMED) and {"gas", "gaz"} & {*words_of(title)}:
        return label if re.search("ele[ck]|stro", title, re.IGNORECASE) else replace(label, role=Role.OTHER)
    if label.role is Role.UNNAMED and not said & {Word.USE, Word.IMPORT}:
        return replace(label, role=next((_OUTGOING[word] for word in _OUTGOING if word in said), label.role))
    return label


def _step(table: Table, layout: Layout) -> float:
    at, _ = layout.times.read([column[:_ROWS_FOR_STEP] for column in table.sample])
    gaps = np.diff(np.unique(at[~np.isnan(at)]))
    step = float(np.median(gaps)) if len(gaps) else 0.0
    return step if step % 300 == 0 else 0.0
