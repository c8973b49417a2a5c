"""This module tells apart the regions and the forecast issues that share one weather table."""

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour, Ints
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn, combinations
from hems_forecast.sources.files.cells.local_time import to_utc
from hems_forecast.sources.files.cells.numbers import is_blank
from hems_forecast.sources.files.cells.table import Chunk, Table, tidy
from hems_forecast.sources.files.cells.vocabulary import key
from hems_forecast.sources.files.layout.time_columns import find_time_columns
from hems_forecast.sources.files.notes import quoted
from hems_forecast.sources.files.settings import ReadSettings

# A set is known by its region, or "", and by the first whole hour at which it had been issued, or None.
SetKey: TypeAlias = tuple[str, Hour | None]

_ISSUE_NAMES = re.compile(r"(?:issued?|run|(?:forecast)?reference|init)(?:time|at|date)?(?:utc)?")


class WeatherSets:
    """This splits a table into the columns that name each row's set, and a `table` of the others."""

    def __init__(self, table: Table, settings: ReadSettings, by: str | None, by_issue: bool) -> None:
        names = list(map(key, table.header))
        if by and key(by) not in names:
            raise InputError(f"it has no column {quoted(by)}: add one that says whose weather each row is.")
        issues = (column for column, name in enumerate(names) if by_issue and _ISSUE_NAMES.fullmatch(name))
        self._region, self._issue = names.index(key(by)) if by else None, next(issues, None)
        self._whole, self._settings = table, settings
        self._keys: dict[SetKey, int] = {}
        self.table = table.without({self._region, self._issue})

    def chunks(self) -> Iterator[tuple[Chunk, Ints]]:
        """Give each chunk of `table`, with the number of each row's set."""
        for chunk in self._whole.chunks():
            blank, taken = TableColumn.blank(len(chunk[0])), (self._region, self._issue)
            groups, cells = combinations([blank if at is None else chunk[at].rewritten(tidy) for at in taken])
            issues = self._issue_hours({issue for _, issue in cells if not is_blank(issue)})
            keys = [(region, issues.get(issue)) for region, issue in cells]
            numbers = np.array([self._keys.setdefault(own, len(self._keys)) for own in keys], int)
            limits.check(len(self._keys), limits.WEATHER_SETS, "regions and issues of weather")
            yield [column for at, column in enumerate(chunk) if at not in taken], numbers[groups]

    def rows(self, numbers: Ints) -> dict[SetKey, Ints]:
        """Give the rows of each set, from the number of each row's set."""
        ends = np.cumsum(np.bincount(numbers, minlength=len(self._keys)))
        rows = np.split(np.argsort(numbers, kind="stable"), ends[:-1])
        return {which: own for which, own in zip(self._keys, rows, strict=True) if len(own)}

    def _issue_hours(self, distinct: set[str]) -> dict[str, Hour]:
        if self._issue is None or not distinct:
            return {}
        cells = sorted(distinct)
        table = Table([self._whole.header[self._issue] + " time"], lambda: iter([[TableColumn.of(cells)]]))
        times = find_time_columns(table, self._settings)
        at, _ = times.read(table.sample)
        if len(unread := np.flatnonzero(np.isnan(at))):
            raise InputError(
                f"the issue time {quoted(cells[unread[0]])} is no time: write it like 2025-10-25T06:00Z."
            )
        at = at if times.timing.is_utc else to_utc(at, self._settings.timezone or "UTC")
        return dict(zip(cells, np.ceil(at / SECONDS_PER_HOUR).astype(int).tolist(), strict=True))
