"""This module measures how good forecasts were. Hours without a reading are left out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hems_forecast.core.hours import Floats, Ints

BAND_LEVELS = (0.1, 0.5, 0.9)
_ROUNDING_KWH = 1e-6


class Scorable(Protocol):
    """Any forecast with a mean and quantiles can be scored, also a signed one."""

    @property
    def mean(self) -> Floats: ...

    def quantile(self, level: float) -> Floats: ...


@dataclass(frozen=True)
class Scores:
    """These are errors in kWh. MAE judges the median, RMSE the mean, and pinball p10, p50 and p90."""

    hours: int
    mae: float
    rmse: float
    pinball: float
    inside_80: float


def pinball(miss: Floats, levels: Floats) -> Floats:
    """Give the quantile loss of `miss`, which is the outcome minus the quantile."""
    return np.maximum(levels * miss, (levels - 1) * miss)


def inside(actual: Floats, low: Floats, high: Floats) -> float:
    """Give the share of outcomes within a band, counting an idle load that sits on its edge."""
    within = (actual >= low - _ROUNDING_KWH) & (actual <= high + _ROUNDING_KWH)
    return float(within.sum() / count) if (count := np.count_nonzero(~np.isnan(actual))) else np.nan


def by_day(losses: Floats, days: Ints) -> Floats:
    """Add up the losses of each day that has any, earliest day first."""
    return np.bincount(np.unique(days, return_inverse=True)[1], losses).astype(float)


def band_loss(actual: Floats, band: Floats) -> Floats:
    """Give each hour's mean pinball loss. `band` has p10, p50 and p90 on its last axis."""
    return pinball(actual[..., None] - band, np.array(BAND_LEVELS)).mean(axis=-1)


def clearly_lower(losses: Floats, rival: Floats, standard_errors: float) -> bool:
    """Tell whether daily `losses` are below a rival's on the same days by more than chance would give.

    >>> rival = np.array([5.0, 9, 2, 7])
    >>> clearly_lower(rival - [1, 1, 2, 1], rival, 2), clearly_lower(rival - [0, 6, 0, -1], rival, 2)
    (True, False)
    """
    gain = rival - losses
    return len(gain) > 1 and bool(gain.mean() > standard_errors * gain.std(ddof=1) / np.sqrt(len(gain)))


def score(forecast: Scorable, actual: Floats) -> Scores | None:
    """Measure a forecast's errors, or give None if no hour has a reading."""
    known = ~np.isnan(actual)
    if not known.any():
        return None
    band = np.stack([forecast.quantile(level)[known] for level in BAND_LEVELS], axis=-1)
    return Scores(
        hours=int(known.sum()),
        mae=float(np.abs(actual[known] - band[:, 1]).mean()),
        rmse=float(np.sqrt(np.mean((actual - forecast.mean)[known] ** 2))),
        pinball=float(band_loss(actual[known], band).mean()),
        inside_80=inside(actual[known], band[:, 0], band[:, 2]),
    )
