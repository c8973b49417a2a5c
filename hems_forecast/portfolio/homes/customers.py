"""The retailer's list of homes: who is supplied when, in which group, and what is known of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Bools, Floats, Ints
from hems_forecast.portfolio.result import TOTAL

UNGROUPED = "ungrouped"
MAX_GROUPS = 2000
_DATE_OF = r"(date_(of_)?|contract_|supply_)?({})(_date|_on|_day|_at)?"
_JOIN = re.compile(_DATE_OF.format("join|joins|joined|joining|start|move_in"))
_LEAVE = re.compile(_DATE_OF.format("leave|leaves|left|leaving|end|move_out"))


@dataclass(frozen=True, eq=False)
class Terms:
    """Some homes' entries. Days are numbered from 1970; `join` is NaN where it is not given."""

    listed: Bools
    join: Floats
    leave: Floats  # the first day without supply
    group: Ints


class Customers:
    """Homes with readings that `table` does not list are members too, unless `listed_only`."""

    def __init__(
        self, table: pd.DataFrame | None = None, group_by: str | None = None, listed_only: bool = False
    ) -> None:
        if table is None and (group_by or listed_only):
            raise InputError("--group-by and --listed-only need the list of homes: add --homes FILE.")
        table = pd.DataFrame(index=pd.Index([], dtype=str)) if table is None else table
        dated = [name for name in table.columns if _JOIN.fullmatch(name) or _LEAVE.fullmatch(name)]
        self.properties = table.drop(columns=dated).select_dtypes(exclude="datetime")
        self.notes = [
            f"The dates under {name} were not used: name the column join or leave if it sets membership."
            for name in table.drop(columns=dated).select_dtypes("datetime")
        ]
        self.grouped = group_by is not None
        group, labels = _groups(table, group_by)
        self.groups: list[str] = labels
        # The extra last entry stands for every unlisted home.
        self._join = np.append(_days(table, _JOIN), np.nan)
        self._leave = np.append(
            np.nan_to_num(_days(table, _LEAVE), nan=np.inf), -np.inf if listed_only else np.inf
        )
        self._group = np.append(group, len(labels) - 1)
        if (swapped := np.flatnonzero(self._leave < self._join)).size:
            raise InputError(f"Home {table.index[swapped[0]]} leaves before it joins: correct its dates.")

    @property
    def homes(self) -> pd.Index:
        return self.properties.index

    def without_groups(self) -> Customers:
        whole = copy(self)
        whole.grouped, whole.groups, whole._group = False, [TOTAL], np.zeros_like(self._group)
        return whole

    def terms(self, homes: Sequence[str]) -> Terms:
        rows = rows_of(self.homes, homes)
        return Terms(rows >= 0, self._join[rows], self._leave[rows], self._group[rows])


def rows_of(listed: pd.Index, homes: Sequence[str]) -> Ints:
    """-1 for an unlisted home. With unlike types, pandas would convert the whole list on each call."""
    return listed.get_indexer(pd.Index(list(homes)).astype(listed.dtype))


def _days(table: pd.DataFrame, pattern: re.Pattern[str]) -> Floats:
    names = [name for name in table.columns if pattern.fullmatch(name) and table[name].notna().any()]
    if not names:
        return np.full(len(table), np.nan)
    if len(names) > 1:
        raise InputError(f"The list of homes has both {names[0]} and {names[1]}: keep one of them.")
    if not pd.api.types.is_datetime64_dtype(table[names[0]]):
        raise InputError(f"Not every {names[0]} in the list of homes is a date: write them as 2026-01-31.")
    days = table[names[0]].to_numpy().astype("datetime64[D]")
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))


def _groups(table: pd.DataFrame, group_by: str | None) -> tuple[Ints, list[str]]:
    """Each home's group number, and the labels; the last label is that of homes without a group."""
    if group_by is None:
        return np.zeros(len(table), dtype=np.int64), [TOTAL]
    name = re.sub(r"\W+", "_", group_by.strip().lower())
    if name not in table:
        raise InputError(
            f"The list of homes has no column {group_by}: it has {', '.join(table.columns) or 'none'}."
        )
    codes, values = pd.factorize(table[name].where(table[name] != UNGROUPED), sort=True)
    labels = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    if len(labels) > MAX_GROUPS:
        raise InputError(
            f"{group_by} has {len(labels):,} groups: choose a column with at most {MAX_GROUPS:,}."
        )
    if TOTAL in labels:
        raise InputError(f"The group name {TOTAL} stands for the whole portfolio: rename it in {group_by}.")
    return np.where(codes < 0, len(labels), codes), [*labels, UNGROUPED]
