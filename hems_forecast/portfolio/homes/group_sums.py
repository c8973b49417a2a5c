"""Sums over the homes of each group. Batches of homes add up, so any number can be streamed."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from hems_forecast.core.forecast import LEVELS, Forecast, hour_correlation
from hems_forecast.core.hours import Floats, Ints
from hems_forecast.portfolio.homes.overview import random_rank

PAPER_DRAWS = 5000
_KNOT_SHARES = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])


@dataclass
class GroupSums:
    """Named sums, each an array with a row for every one of `groups`."""

    groups: Ints
    sums: dict[str, Floats] = field(default_factory=dict)

    def add_homes(self, group: Ints, **values: Floats) -> None:
        """Add (homes, ...) arrays, each home to its `group`."""
        homes = np.arange(len(group))
        place = np.searchsorted(self.groups, group), homes
        belongs = csr_array((np.ones(len(homes)), place), shape=(len(self.groups), len(homes)))
        for name, each in values.items():
            if len(homes):
                summed = belongs @ each.reshape(len(homes), -1)
                self._sum(name, each.shape[1:])[...] += summed.reshape(-1, *each.shape[1:])

    def add(self, other: GroupSums) -> None:
        for name, summed in other.sums.items():
            self._sum(name, summed.shape[1:])[np.searchsorted(self.groups, other.groups)] += summed

    def add_draws(self, group: Ints, homes: list[str], forecast: Forecast, seed: int, day: int) -> None:
        """Mey et al.: sample every home's lognormals independently, for each hour and for the day."""
        mu, sigma = forecast.lognormal()
        day_mean = np.maximum(forecast.mean.sum(axis=1), 1e-6)
        day_sigma = np.sqrt(np.log1p(variance(forecast)[:, -1] / day_mean**2))
        mu = np.column_stack([mu, np.log(day_mean) - day_sigma**2 / 2]).astype(np.float32)
        sigma = np.column_stack([sigma, day_sigma]).astype(np.float32)
        draws = self._sum("draws", (mu.shape[1], PAPER_DRAWS))
        for row, home in enumerate(homes):
            scores = np.random.default_rng([random_rank(home, seed), day]).standard_normal(
                draws.shape[1:], np.float32
            )
            draws[np.searchsorted(self.groups, group[row])] += np.exp(
                mu[row, :, None] + sigma[row, :, None] * scores
            )

    def of(self, group: int | None) -> dict[str, Floats]:
        """One group's sums, or with None those of all."""
        return {name: rows.sum(axis=0) if group is None else rows[group] for name, rows in self.sums.items()}

    def _sum(self, name: str, shape: tuple[int, ...]) -> Floats:
        if name not in self.sums:
            self.sums[name] = np.zeros((len(self.groups), *shape))
        return self.sums[name]


def variance(forecast: Forecast) -> Floats:
    """Of each hour of each home, then of its day."""
    apart = forecast.knots - (forecast.knots @ _KNOT_SHARES)[..., None]
    hourly = apart**2 @ _KNOT_SHARES
    spread = np.sqrt(hourly)
    return np.column_stack([hourly, (spread @ hour_correlation(hourly.shape[1]) * spread).sum(axis=1)])
