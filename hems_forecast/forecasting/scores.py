"""How good forecasts were. Hours without a reading are left out."""

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats

BAND_LEVELS = (0.1, 0.5, 0.9)
_ROUNDING_KWH = 1e-6


@dataclass(frozen=True)
class Scores:
    """Errors in kWh. MAE judges the median, RMSE the mean, and pinball p10, p50 and p90."""

    hours: int
    mae: float
    rmse: float
    pinball: float
    inside_80: float


def pinball(miss: Floats, levels: Floats) -> Floats:
    """The quantile loss of `miss`, which is the outcome minus the quantile."""
    return np.maximum(levels * miss, (levels - 1) * miss)


def inside(actual: Floats, low: Floats, high: Floats) -> float:
    """The share of outcomes within a band, counting an idle load that sits on its edge."""
    return float(np.mean((actual >= low - _ROUNDING_KWH) & (actual <= high + _ROUNDING_KWH)))


def score(forecast: Forecast, actual: Floats) -> Scores | None:
    """None if no hour has a reading."""
    known = ~np.isnan(actual)
    if not known.any():
        return None
    band = np.stack([forecast.quantile(level)[known] for level in BAND_LEVELS], axis=-1)
    miss = actual[known][:, None] - band
    return Scores(
        hours=int(known.sum()),
        mae=float(np.abs(miss[:, 1]).mean()),
        rmse=float(np.sqrt(np.mean((actual - forecast.mean)[known] ** 2))),
        pinball=float(pinball(miss, np.array(BAND_LEVELS)).mean()),
        inside_80=inside(actual[known], band[:, 0], band[:, 2]),
    )
