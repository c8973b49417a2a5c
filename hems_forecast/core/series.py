"""This module holds the type for the energy that a load used, or that panels made, in each hour."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from hems_forecast.core.hours import Floats, Hour, Ints, on_grid, values_at
from hems_forecast.core.quarters import NO_QUARTERS, QUARTERS, Quarters

HOUSEHOLD = "household"
BASE_LOAD = "base_load"
SOLAR = "solar"
GRID = "grid"
DEFAULT_HOME = "home"


class SeriesKind(StrEnum):
    HOUSEHOLD = "household"
    APPLIANCE = "appliance"
    SOLAR = "solar"


@dataclass(frozen=True, eq=False)
class Revisions:
    """A verdict changed these `hours`. Until the hour `found`, each was believed to hold `kwh`."""

    hours: Ints
    kwh: Floats
    found: Ints


@dataclass(frozen=True, eq=False)
class LoadSeries:
    """A series holds kWh on a gapless UTC grid from `start`. A missing hour is NaN, never zero.

    Infinite and negative values become missing here, so no model ever meets one. The names
    `household` and `base_load` are reserved for the whole home, and always have its kind.

    >>> fridge = LoadSeries("fridge", 100, np.array([0.04, -1, 0.05]))
    >>> fridge.at(np.array([100, 101, 102, 103])).tolist(), fridge.end, fridge.is_appliance
    ([0.04, nan, 0.05, nan], 103, True)
    """

    name: str
    start: Hour
    kwh: Floats
    home: str = DEFAULT_HOME
    kind: SeriesKind = SeriesKind.APPLIANCE
    quarters: Quarters = NO_QUARTERS
    revisions: Revisions | None = None

    def __post_init__(self) -> None:
        kwh = np.array(self.kwh, dtype=np.float64)
        if kwh.ndim != 1:
            raise ValueError("kwh must hold one value per hour")
        kwh[np.isinf(kwh) | (kwh < 0)] = np.nan
        kwh.flags.writeable = False
        object.__setattr__(self, "kwh", kwh)
        if self.name in (HOUSEHOLD, BASE_LOAD):
            object.__setattr__(self, "kind", SeriesKind.HOUSEHOLD)

    @classmethod
    def from_hours(
        cls,
        name: str,
        hours: Ints,
        kwh: Floats,
        home: str = DEFAULT_HOME,
        kind: SeriesKind = SeriesKind.APPLIANCE,
    ) -> LoadSeries:
        """Build a series from distinct hours in any order."""
        return cls(name, *on_grid(hours, kwh), home, kind)

    @property
    def end(self) -> Hour:
        """This is the hour after the last one on the grid."""
        return self.start + len(self.kwh)

    @property
    def hours(self) -> Ints:
        return np.arange(self.start, self.end)

    @property
    def measured_hours(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.kwh)))

    @property
    def is_appliance(self) -> bool:
        return self.kind is SeriesKind.APPLIANCE

    def at(self, hours: Ints) -> Floats:
        """Give the kWh in `hours`, of any shape, with NaN where there is no reading."""
        return values_at(self.kwh, self.start, hours)

    def in_steps(self, hours: Ints, step_minutes: int) -> Floats:
        """Give the kWh of each step of `hours` on a new last axis, with NaN where the meter was coarser."""
        shares, metered_step = self.quarters.at(hours)
        kwh = np.where(metered_step <= step_minutes, self.at(hours), np.nan)[..., None] * shares
        steps = 60 // step_minutes
        return kwh.reshape(*kwh.shape[:-1], steps, QUARTERS // steps).sum(axis=-1)

    def between(self, start: Hour, end: Hour) -> LoadSeries:
        """Give exactly the hours from `start` up to `end`, padded with missing ones."""
        return replace(self, start=start, kwh=self.at(np.arange(start, end)))

    def before(self, hour: Hour) -> LoadSeries:
        kwh, quarters = self.kwh[: max(hour - self.start, 0)], self.quarters.before(hour)
        return replace(self, start=min(self.start, hour), kwh=kwh, quarters=quarters)

    def known_at(self, origin: Hour) -> LoadSeries:
        """Give the hours before `origin` as they stood then, without the verdicts that came later."""
        return self._unrevised(origin).before(origin)

    def as_metered(self) -> LoadSeries:
        """Give the hours as the meters reported them, without any verdict."""
        return self._unrevised(self.start - 1)

    def trimmed(self) -> LoadSeries:
        """Cut off the hours at either end for which the meter said nothing."""
        known = np.flatnonzero(~np.isnan(self.kwh) | ~np.isnan(self.as_metered().kwh))
        first, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        return replace(self, start=self.start + first, kwh=self.kwh[first:end])

    def _unrevised(self, origin: Hour) -> LoadSeries:
        if not (revised := self.revisions):
            return self
        pending = (revised.found > origin) & (revised.hours >= self.start) & (revised.hours < self.end)
        kwh = self.kwh.copy()
        kwh[revised.hours[pending] - self.start] = revised.kwh[pending]
        return replace(self, kwh=kwh, revisions=None)
