"""Blend forecasters by their recent error on each series, then calibrate the quantiles.

Nothing is stored between calls. Each forecast replays the same forecast on the days before and
scores it against what is known by now, so the service and a backtest give the same numbers, and
imported history counts at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import LEVELS, Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import calibration
from hems_forecast.forecasting.engine import has_a_day
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import BAND_LEVELS, pinball

REPLAY_DAYS = 21
_FADING = 0.5 ** (np.arange(REPLAY_DAYS) / 10)
_BAND = np.isin(LEVELS, BAND_LEVELS)
_RIVAL_PRIOR = 0.1
_SHARPNESS = 1.0  # per day of evidence


@dataclass(frozen=True)
class Blend:
    """The first of `members` is trusted most until the others prove better."""

    name: str
    members: Sequence[Forecaster]

    def forecast(self, past: Past, hours: int) -> Forecast:
        replay, where = past.with_earlier_days(REPLAY_DAYS)
        usable = has_a_day(replay)
        position = np.cumsum(usable) - 1
        today, earlier = position[where[:, 0]], position[where[:, 1:]]
        forecasts = [member.forecast(replay[usable], max(hours, DAY)) for member in self.members]

        # A replayed day ends where the next day's case begins, so that case may read its outcome.
        actual = np.full((usable.sum(), DAY), np.nan, dtype=np.float32)
        scored = usable[where[:, 1:]]
        days, first_use = np.unique(earlier[scored], return_index=True)
        actual[days] = replay[where[:, :-1][scored][first_use]].loads(DAY)

        records = np.stack([_record(forecast[:, :DAY], actual) for forecast in forecasts], axis=1)
        recent = np.einsum("cd,cdmr->cmr", scored * _FADING, records[earlier])
        evidence, quantile_loss, squared_loss, tallies = (
            recent[:, :1, 0],
            recent[..., 1],
            recent[..., 2],
            recent[..., 3:],
        )
        by_quantiles, by_mean = _weights(quantile_loss, evidence), _weights(squared_loss, evidence / 2)

        now = [forecast[today][:, :hours] for forecast in forecasts]
        blended = Forecast(
            np.einsum("cm,mchk->chk", by_quantiles, np.stack([forecast.knots for forecast in now])),
            np.einsum("cm,mch->ch", by_mean, np.stack([forecast.mean for forecast in now])),
            np.einsum("cm,mch->ch", by_quantiles, np.stack([forecast.p_on for forecast in now])),
        )
        return calibration.calibrated(blended, np.einsum("cm,cmr->cr", by_quantiles, tallies), evidence)


def _record(forecast: Forecast, actual: Floats) -> Floats:
    """Per day: how much of it was measured, the two losses, and calibration's tallies."""
    quantile_loss = pinball(actual[..., None] - forecast.knots[..., _BAND], LEVELS[_BAND]).sum(axis=-1)
    by_hour = [~np.isnan(actual), quantile_loss, (actual - forecast.mean) ** 2]
    sums = [np.nansum(values, axis=1) for values in by_hour]
    return np.column_stack([*sums, calibration.tally(forecast, actual)]) / DAY


def _weights(loss: Floats, days: Floats) -> Floats:
    loss = loss + 1e-9
    prior = np.where(np.arange(loss.shape[1]) == 0, 1, _RIVAL_PRIOR)
    weights = prior * (loss.min(axis=1, keepdims=True) / loss) ** (_SHARPNESS * days)
    return weights / weights.sum(axis=1, keepdims=True)
