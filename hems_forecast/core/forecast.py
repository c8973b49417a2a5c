"""This module holds the forecast distribution, which is made of lognormals spliced at fixed quantiles.

Between two neighbouring knots, log(kWh + 1 Wh) is linear in the normal score, so each stretch is a
piece of a lognormal. Unlike one lognormal this can sit at zero for an appliance that is off, or
have two peaks; unlike a mixture it gives any quantile without a search.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from hems_forecast.core.hours import Bools, Floats, Ints

LEVELS = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
SCORES = ndtri(LEVELS)
ON_KWH = 0.01  # An appliance counts as on in an hour in which it uses more than this.

_SHIFT = 0.001
_TAIL_SLOPE = 0.5  # This limit on log kWh per normal score keeps a jump from off to on from running away.
_SIGMA_RANGE = (0.01, 3.0)
_DRAWS = 2000
_LOW_MEDIAN_TOP = np.searchsorted(LEVELS, [0.1, 0.5, LEVELS[-1]])


class SharedErrors(NamedTuple):
    """This says how the normal scores of a forecast's errors go together from hour to hour."""

    lasting: float  # All hours share this part.
    fading: float
    left_after_an_hour: float

    def correlation(self, hours: int) -> Floats:
        apart = np.abs(np.arange(hours)[:, None] - np.arange(hours))
        return np.where(apart == 0, 1, self.lasting + self.fading * self.left_after_an_hour**apart)


# These were measured on validation homes. The hours of a load that runs in bursts share more.
_STEADY, _IN_BURSTS = SharedErrors(0.05, 0.44, 0.63), SharedErrors(0.15, 0.78, 0.76)


@dataclass(frozen=True)
class Total:
    """A total is the energy of several steps together, in kWh."""

    mean: float
    p10: float
    p50: float
    p90: float


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast gives each hour a distribution of kWh.

    Arrays are (hours,), or (origins, hours) for a batch. `knots` has one more axis, for the quantiles
    at `LEVELS`. The mean and the chance of being on are estimated in their own right, since a dozen
    quantiles fix neither for a rarely used load.

    >>> two_hours = Forecast.from_lognormal(mu=np.zeros(2), sigma=np.full(2, 0.5))
    >>> two_hours.quantile(0.5).round(2).tolist(), round(two_hours.total().mean, 2)
    ([1.0, 1.0], 2.27)
    """

    knots: Floats
    mean: Floats
    p_on: Floats
    shared_errors: SharedErrors | None = None  # None stands for those of a load.

    @classmethod
    def from_knots(cls, knots: Floats, mean: Floats, p_on: Floats | None = None) -> Forecast:
        """Build from quantiles at `LEVELS` that may cross or dip below zero."""
        knots, mean = np.sort(np.maximum(knots, 0), axis=-1), np.maximum(mean, 0)
        if p_on is None:
            p_on = 1 - ndtr(_score_of(knots, np.full(mean.shape, ON_KWH)))
        return cls(knots, mean, p_on)

    @classmethod
    def from_quantiles(cls, levels: Sequence[float], quantiles: Floats, mean: Floats) -> Forecast:
        """Build from quantiles at any rising `levels`, given on the last axis."""
        share_of_each = np.array([np.interp(SCORES, ndtri(levels), one) for one in np.eye(len(levels))])
        return cls.from_knots(quantiles @ share_of_each, mean)

    @classmethod
    def from_lognormal(cls, mu: Floats, sigma: Floats) -> Forecast:
        return cls.from_knots(np.exp(mu[..., None] + sigma[..., None] * SCORES), np.exp(mu + sigma**2 / 2))

    @classmethod
    def concatenate(cls, batches: Sequence[Forecast]) -> Forecast:
        return cls(
            np.concatenate([batch.knots for batch in batches]),
            np.concatenate([batch.mean for batch in batches]),
            np.concatenate([batch.p_on for batch in batches]),
            batches[0].shared_errors,
        )

    def __getitem__(self, index: int | slice | Ints | Bools | tuple[slice, slice]) -> Forecast:
        return Forecast(self.knots[index], self.mean[index], self.p_on[index], self.shared_errors)

    def quantile(self, level: float) -> Floats:
        if not 0 < level < 1:
            raise ValueError(f"a quantile level lies between 0 and 1, not {level}")
        return self.at_scores(np.full((1,) * self.knots.ndim, ndtri(level)))[..., 0]

    def at_scores(self, scores: Floats) -> Floats:
        """Give the kWh at standard normal scores, which are shaped (..., hours, draws)."""
        inside = np.clip(scores, SCORES[0], SCORES[-1])
        piece = np.clip(np.searchsorted(SCORES, inside, side="right") - 1, 0, len(SCORES) - 2)
        logs = np.log(self.knots + _SHIFT)
        low, high = (np.take_along_axis(logs, at, axis=-1) for at in (piece, piece + 1))
        slope = (high - low) / np.diff(SCORES)[piece]
        beyond = np.minimum(slope, _TAIL_SLOPE) * (scores - inside)
        kwh = np.exp(low + slope * (inside - SCORES[piece]) + beyond) - _SHIFT
        return np.where(kwh > 1e-9, kwh, 0)  # Rounding must not lift "off" above zero.

    def lognormal(self) -> tuple[Floats, Floats]:
        """Give `mu` and `sigma` of the single lognormal with the same mean and the nearest spread."""
        centred = SCORES - SCORES.mean()
        sigma = np.clip(np.log(self.knots + _SHIFT) @ centred / (centred @ centred), *_SIGMA_RANGE)
        return np.log(np.maximum(self.mean, 1e-6)) - sigma**2 / 2, sigma

    def draws(self, stream: int = 0) -> Floats:
        """Give 2,000 possible courses of one forecast, (hours, draws), in which hours share their errors.

        The same forecast always gives the same draws. Forecasts whose errors are independent of
        each other take different streams.
        """
        return self.at_scores(self.scores(stream))

    def scores(self, stream: int = 0) -> Floats:
        """Give the normal scores behind `draws`."""
        if self.mean.ndim != 1:
            raise ValueError("take the draws of one forecast, not of a batch")
        low, median, top = self.knots[:, _LOW_MEDIAN_TOP].T
        mostly_idle = bool(np.median(median - low - 0.02 * (top - low)) <= 0)
        shared = self.shared_errors or (_IN_BURSTS if mostly_idle else _STEADY)
        return _correlated_scores(len(self.mean), shared, stream)

    def total(self) -> Total:
        """Add up one forecast's hours, allowing for the errors that they share."""
        sums = self.draws().sum(axis=0)
        return Total(float(self.mean.sum()), *np.quantile(sums, [0.1, 0.5, 0.9]).tolist())


def _score_of(knots: Floats, kwh: Floats) -> Floats:
    piece = np.clip((knots <= kwh[..., None]).sum(axis=-1, keepdims=True) - 1, 0, len(SCORES) - 2)
    low, high = (np.log(np.take_along_axis(knots, at, axis=-1)[..., 0] + _SHIFT) for at in (piece, piece + 1))
    share = np.clip((np.log(kwh + _SHIFT) - low) / np.maximum(high - low, 1e-9), 0, 1)
    return SCORES[piece[..., 0]] + share * np.diff(SCORES)[piece[..., 0]]


def hour_correlation(hours: int, in_bursts: bool = False) -> Floats:
    """Give the correlation between the normal scores of one load's errors, (hours, hours)."""
    return (_IN_BURSTS if in_bursts else _STEADY).correlation(hours)


@lru_cache(maxsize=8)
def _correlated_scores(hours: int, shared: SharedErrors, stream: int) -> Floats:
    """Draw a fixed sample, so that the same forecast always has the same total."""
    half = np.random.default_rng(stream).standard_normal((hours, _DRAWS // 2))
    return np.linalg.cholesky(shared.correlation(hours)) @ np.hstack([half, -half])
