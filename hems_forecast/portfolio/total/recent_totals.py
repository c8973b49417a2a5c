"""A portfolio's recent past, like for like: what today's homes used, and what was forecast for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.portfolio.day_tables import DayGrid
from hems_forecast.portfolio.homes.batch import HISTORY_DAYS, SampleMeans
from hems_forecast.portfolio.target import Target

REPLAY_DAYS = 42
_LEAST_SEEN = 0.4  # an hour of the total is unknown if less of its usual load was measured


@dataclass(frozen=True, eq=False)
class RecentTotals:
    """Tables are (days, 24) as `horizon` lays them out, the target last, and NaN where unknown."""

    horizon: DayGrid
    actual: Floats
    summed: Floats  # the homes' mean forecasts, added up

    @classmethod
    def of(cls, target: Target, sums: dict[str, Floats]) -> RecentTotals:
        """Hours with holes are scaled up by the missing homes' usual share. Nothing is replayed yet."""
        usual = sums["usual"] + 1e-9
        share = (sums["usual_of_seen"] + 1e-9 * (sums["usual_of_seen"] > 0)) / usual
        actual = sums["seen"] / np.where(share >= _LEAST_SEEN, share, np.nan)
        horizon = DayGrid.of(target, HISTORY_DAYS)
        if (known := ~np.isnan(actual)).any():  # most readings may be later than the latest
            horizon = replace(horizon, origin=int(horizon.grid[known].max()) + 1)
        summed = np.full(actual.shape, np.nan)
        summed[-1] = sums["mean"][target.hour_of_clock]
        return cls(horizon, actual, summed)

    def with_replay(self, means: Floats) -> RecentTotals:
        """Fill in the past from some homes' (homes, days, 24) forecasts, scaled as their last day is."""
        made = ~np.isnan(means[..., 0])
        today = made.T.astype(float) @ np.nan_to_num(means[:, -1])
        enough = today.sum(axis=1, keepdims=True) > _LEAST_SEEN * today[-1].sum()
        then = np.nansum(means, axis=0, dtype=float)
        summed = self.summed.copy()
        summed[-len(then) : -1] = np.where(enough, then * (summed[-1] + 1e-9) / (today + 1e-9), np.nan)[:-1]
        return replace(self, summed=summed)


class SampleRecord:
    """The sampled homes' forecasts of recent days."""

    def __init__(self, homes: Sequence[str], group: Ints) -> None:
        self._rows = {home: row for row, home in enumerate(homes)}
        self._group = group
        self._means: dict[date, Floats] = {}
        self._established: dict[date, Bools] = {}

    def __contains__(self, home: str) -> bool:
        return home in self._rows

    def add(self, days: Sequence[Target], replay: SampleMeans) -> None:
        rows = [self._rows[home] for home in replay.homes]
        for column, target in enumerate(days):
            if target.day not in self._means:
                self._means[target.day] = self._blank()
                self._established[target.day] = np.zeros(len(self._rows), dtype=bool)
            self._means[target.day][rows] = replay.means[:, column]
            self._established[target.day][rows] = replay.established[:, column]

    def of(self, target: Target, group: int | None) -> Floats:
        """(homes, days, 24) for the group's established homes, the target last."""
        homes = self._established[target.day] & (group is None or self._group == group)
        days = [target.earlier(back).day for back in range(REPLAY_DAYS, -1, -1)]
        blank = self._blank()
        return np.stack([self._means.get(day, blank)[homes] for day in days], axis=1)

    def _blank(self) -> Floats:
        return np.full((len(self._rows), DAY), np.nan, dtype=np.float32)
