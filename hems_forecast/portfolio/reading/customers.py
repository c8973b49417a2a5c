"""This module holds the retailer's list of homes, with their dates, groups and properties."""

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
    """These are some homes' entries. Days are numbered from 1970, and `join` is NaN where it is not given."""

    listed: Bools
    join: Floats
    leave: Floats  # This is the first day without supply.
    group: Ints
    region: Ints

    def __getitem__(self, rows: Ints) -> Terms:
        return Terms(
            self.listed[rows], self.join[rows], self.leave[rows], self.group[rows], self.region[rows]
        )


class Customers:
    """Homes with readings that `table` does not list are members too, unless `listed_only`."""

    def __init__(
        self,
        table: pd.DataFrame | None = None,
        group_by: str | None = None,
        listed_only: bool = False,
        weather_by: str | None = None,
    ) -> None:
        if table is None and (group_by or listed_only or weather_by):
            raise InputError(
                "--group-by, --weather-by and --listed-only need the list of homes: add --homes FILE."
            )
        table = pd.DataFrame(index=pd.Index([], dtype=str)) if table is None else table
        dated = [name for name in table.columns if _JOIN.fullmatch(name) or _LEAVE.fullmatch(name)]
        self.properties = table.drop(columns=dated).select_dtypes(exclude="datetime")
        self.notes = [
            f"The dates under {name} were not used: name the column join or leave if it sets membership."
            for name in table.drop(columns=dated).select_dtypes("datetime")
        ]
        self.grouped = group_by is not None
        self._group, self.groups = _labelled(table, group_by, UNGROUPED if group_by else TOTAL)
        self._region, self.regions = _labelled(table, weather_by, "")
        if group_by and TOTAL in self.groups:
            raise InputError(
                f"The group name {TOTAL} stands for the whole portfolio: rename it in {group_by}."
            )
        # The extra last entry stands for every unlisted home.
        self._join = np.append(_days(table, _JOIN), np.nan)
        self._leave = np.append(
            np.nan_to_num(_days(table, _LEAVE), nan=np.inf), -np.inf if listed_only else np.inf
        )
        if (swapped := np.flatnonzero(self._leave < self._join)).size:
            raise InputError(f"Home {table.index[swapped[0]]} leaves before it joins: correct its dates.")

    @property
    def homes(self) -> pd.Index:
        return self.properties.index

    def only(self, homes: Sequence[str]) -> Customers:
        """Give the list of these homes alone, without groups."""
        rows, some = rows_of(self.homes, homes), copy(self)
        some.properties, rows = self.properties.iloc[rows[rows >= 0]], np.append(rows[rows >= 0], -1)
        some._join, some._leave, some._region = self._join[rows], self._leave[rows], self._region[rows]
        some.grouped, some.groups, some._group = False, [TOTAL], np.zeros_like(rows)
        return some

    def terms(self, homes: Sequence[str]) -> Terms:
        rows = rows_of(self.homes, homes)
        return Terms(rows >= 0, self._join[rows], self._leave[rows], self._group[rows], self._region[rows])


def rows_of(listed: pd.Index, homes: Sequence[str] | pd.Index) -> Ints:
    """Give each home's row, or -1. With unlike types, pandas would convert the whole list on each call."""
    return listed.get_indexer(pd.Index(homes).astype(listed.dtype))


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


def _labelled(table: pd.DataFrame, column: str | None, rest: str) -> tuple[Ints, list[str]]:
    """Number the labels in a column. The last label is `rest`, for homes without one and unlisted homes."""
    if column is None:
        return np.zeros(len(table) + 1, dtype=np.int32), [rest]
    name = re.sub(r"\W+", "_", column.strip().lower()).strip("_")
    if name not in table:
        raise InputError(
            f"The list of homes has no column {column}: it has {', '.join(table.columns) or 'none'}."
        )
    codes, values = pd.factorize(table[name].where(table[name] != rest), sort=True)
    labels = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    if len(labels) > MAX_GROUPS:
        raise InputError(f"{column} has {len(labels):,} groups: choose a column with at most {MAX_GROUPS:,}.")
    return np.append(np.where(codes < 0, len(labels), codes), len(labels)).astype(np.int32), [*labels, rest]
