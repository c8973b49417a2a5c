"""This module gives a portfolio's past like for like: what today's homes used, and what was forecast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.portfolio.day_tables import DayGrid
from hems_forecast.portfolio.homes.group_sums import Sums
from hems_forecast.portfolio.target import Target

REPLAY_DAYS = 42
_LEAST_SEEN = 0.4  # An hour of the total is unknown if less than this share of its usual load was measured.


@dataclass(frozen=True, eq=False)
class RecentTotals:
    """Tables are (days, 24) as `grid` lays them out, with the target last and NaN where unknown."""

    grid: DayGrid
    actual: Floats  # This is import less export.
    exported: Floats
    summed: Floats  # These are the homes' mean forecasts of the same, added up.

    @classmethod
    def of(cls, target: Target, sums: Sums) -> RecentTotals:
        """Scale up the hours with holes by the missing homes' usual share. Nothing is replayed yet."""
        imported = _scaled_up(sums["seen"], sums["usual_of_seen"], sums["usual"])
        exported = 0 * imported
        if np.any(sums.get("export_usual", 0)):
            exported += _scaled_up(sums["export_seen"], sums["export_usual_of_seen"], sums["export_usual"])
        known = ~np.isnan(imported - exported)
        first = min(int(known.any(axis=1).argmax()), len(known) - REPLAY_DAYS - 1)
        grid = DayGrid.of(target, len(known) - 1 - first)
        if known.any():  # Most readings may end before the origin.
            grid = replace(grid, origin=int(grid.hours[known[first:]].max()) + 1)
        summed = np.full(grid.hours.shape, np.nan)
        summed[-1] = (sums["mean"] - sums.get("export_mean", 0))[target.hour_of_clock]
        return cls(grid, (imported - exported)[first:], exported[first:], summed)

    @property
    def gross(self) -> Floats:
        """Import plus export measures the portfolio's size, also where the two cancel."""
        return self.actual + 2 * self.exported

    def with_replay(self, target: Target, sums: Sums, means: Floats) -> RecentTotals:
        """Fill in the past from some homes' forecasts, (homes, import and export, days, 24)."""
        then = _scaled_to(sums["mean"][target.hour_of_clock], means[:, 0])
        if np.any(sums.get("export_mean", 0)):
            if not means[:, 1, -1].any():  # No replayed home exports, so they cannot stand for the rest.
                return self
            then -= _scaled_to(sums["export_mean"][target.hour_of_clock], means[:, 1])
        summed = self.summed.copy()
        summed[-len(then) : -1] = then[:-1]
        return replace(self, summed=summed)


def _scaled_up(seen: Floats, usual_of_seen: Floats, usual: Floats) -> Floats:
    share = usual_of_seen / usual
    return seen / np.where(share >= _LEAST_SEEN, share, np.nan)


def _scaled_to(today: Floats, means: Floats) -> Floats:
    """Add up (homes, days, 24) forecasts, scaled so that the last day comes to `today`."""
    own = (~np.isnan(means[..., 0])).T.astype(float) @ np.nan_to_num(means[:, -1])
    enough = own.sum(axis=1, keepdims=True) > _LEAST_SEEN * own[-1].sum()
    # The day's ratio steadies that of an hour in which next to nothing flows, such as export at night.
    steady = 0.05 * own.mean(axis=1, keepdims=True) + 1e-12
    ratio = (today + steady * today.sum() / (own.sum(axis=1, keepdims=True) + 1e-12)) / (own + steady)
    return np.where(enough, np.nansum(means, axis=0, dtype=float) * ratio, np.nan)


class SampleRecord:
    """This keeps the sampled homes' forecasts of recent days."""

    def __init__(self, homes: Sequence[str], group: Ints) -> None:
        self._rows = {home: row for row, home in enumerate(homes)}
        self._group = group
        self._means: dict[date, Floats] = {}
        self._established: dict[date, Bools] = {}

    def add(self, day: date, homes: Sequence[str], means: Floats, established: Bools) -> None:
        """Keep `means`, which is (homes, import and export, 24) by the clock."""
        if day not in self._means:
            self._means[day], self._established[day] = self._blank(), np.zeros(len(self._rows), dtype=bool)
        rows = [self._rows[home] for home in homes]
        self._means[day][rows], self._established[day][rows] = means, established

    def of(self, target: Target, group: int | None) -> Floats:
        """Give (homes, import and export, days, 24) for the group's established homes, the target last."""
        blank = self._blank()
        homes = self._established.get(target.day, np.zeros(len(blank), dtype=bool))
        homes = homes & (group is None or self._group == group)
        days = [target.earlier(back).day for back in range(REPLAY_DAYS, -1, -1)]
        return np.stack([self._means.get(day, blank)[homes] for day in days], axis=2)

    def _blank(self) -> Floats:
        return np.full((len(self._rows), 2, DAY), np.nan, dtype=np.float32)
