"""This module sums arrays over the homes of each group. Batches add up, so any number can be streamed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from hems_forecast.core.forecast import LEVELS, Forecast, hour_correlation
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.portfolio.reading.overview import random_rank

Sums: TypeAlias = dict[str, Floats]

PAPER_DRAWS = 5000
_KNOT_SHARES = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])


@dataclass
class GroupSums:
    """Each named sum is an array with a row for every one of `groups`.

    >>> sums = GroupSums(np.array([0, 1]))
    >>> sums.add_homes(np.array([0, 1, 1]), homes=np.ones(3))
    >>> float(sums.of(1)["homes"]), float(sums.of(None)["homes"])
    (2.0, 3.0)
    """

    groups: Ints
    sums: Sums = field(default_factory=dict)

    def add_homes(self, group: Ints, prefix: str = "", **values: Floats) -> None:
        """Add (homes, ...) arrays, each home to its `group`, under their names after `prefix`."""
        if not len(group):
            return
        present, place = np.unique(group, return_inverse=True)
        belongs = csr_array((np.ones(len(group)), (place, np.arange(len(group)))))
        for name, each in values.items():
            summed = (belongs @ each.reshape(len(group), -1)).reshape(-1, *each.shape[1:])
            self._sum(prefix + name, each.shape[1:])[np.searchsorted(self.groups, present)] += summed

    def add(self, other: GroupSums) -> None:
        for name, summed in other.sums.items():
            self._sum(name, summed.shape[1:])[np.searchsorted(self.groups, other.groups)] += summed

    def add_draws(
        self, group: Ints, homes: Sequence[str], forecast: Forecast, seed: int, day: int, sign: int = 1
    ) -> None:
        """Sample every home's lognormals independently, for each hour and for the day, as Mey et al. do."""
        mu, sigma = forecast.lognormal()
        day_mean = np.maximum(forecast.mean.sum(axis=1), 1e-6)
        day_sigma = np.sqrt(np.log1p(variance(forecast)[:, -1] / day_mean**2))
        mu = np.column_stack([mu, np.log(day_mean) - day_sigma**2 / 2]).astype(np.float32)
        sigma = np.column_stack([sigma, day_sigma]).astype(np.float32)
        draws = self._sum("draws", (mu.shape[1], PAPER_DRAWS))
        for row, home in enumerate(homes):
            random = np.random.default_rng([random_rank(home, seed), day, *[1] * (sign < 0)])
            logs = mu[row, :, None] + sigma[row, :, None] * random.standard_normal(
                draws.shape[1:], np.float32
            )
            draws[np.searchsorted(self.groups, group[row])] += sign * np.exp(logs)

    def of(self, group: int | None) -> Sums:
        """Give one group's sums, or with None those of all. A sum to which it added nothing is zero."""
        return {name: rows.sum(axis=0) if group is None else rows[group] for name, rows in self.sums.items()}

    def _sum(self, name: str, shape: tuple[int, ...]) -> Floats:
        if name not in self.sums:
            self.sums[name] = np.zeros((len(self.groups), *shape))
        return self.sums[name]


def variance(forecast: Forecast) -> Floats:
    """Give the variance of each hour of each home, and then that of its day."""
    apart = forecast.knots - (forecast.knots @ _KNOT_SHARES)[..., None]
    hourly = apart**2 @ _KNOT_SHARES
    spread = np.sqrt(hourly)
    return np.column_stack([hourly, (spread @ hour_correlation(hourly.shape[1]) * spread).sum(axis=1)])
