"""Mey et al.'s joining of a day's shape to its total (equations 11 to 17, with the misprints put right)."""

from typing import NamedTuple

import numpy as np

from hems_forecast.core.hours import Floats

_DRAWS = 5000
_MIN_SIGMA = 0.01


class Lognormal(NamedTuple):
    mu: Floats
    sigma: Floats

    @property
    def mean(self) -> Floats:
        return np.exp(self.mu + self.sigma**2 / 2)


def scale_to_total(shape: Lognormal, total: Lognormal) -> Lognormal:
    """Scale each case's hours (cases, 24) to the median and mean of its total (cases, 1).

    Where the total is surer than a sum of independent hours could be, equation 17 has no root. Such
    an hour keeps its median and gets almost no spread.
    """
    scores = np.random.default_rng(0).standard_normal((_DRAWS, shape.mu.shape[1]))
    medians = [np.median(np.exp(mu + sigma * scores).sum(axis=1)) for mu, sigma in zip(*shape, strict=True)]
    mu = shape.mu + total.mu - np.log(medians)[:, None]
    mean = shape.mean * total.mean / shape.mean.sum(axis=1, keepdims=True)
    return Lognormal(mu, np.sqrt(np.maximum(2 * (np.log(mean) - mu), _MIN_SIGMA**2)))
