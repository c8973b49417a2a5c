"""Blend forecasters by their recent error on each series, then calibrate the quantiles.

Nothing is stored between calls. Each forecast replays the same forecast on the days before and
scores it against what is known by now, so the service and a backtest give the same numbers, and
imported history counts at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.forecast import LEVELS, ON_KWH, Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting import calibration
from hems_forecast.forecasting.engine import has_a_day
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import BAND_LEVELS, pinball

REPLAY_DAYS = 21
_FADING = 0.5 ** (np.arange(REPLAY_DAYS) / 10)
_BAND = np.isin(LEVELS, BAND_LEVELS)
_RIVAL_PRIOR = 0.05
_SHARPNESS = 1.5  # per day of evidence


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
        replayed = [member.forecast(replay[usable], DAY) for member in self.members]

        # A replayed day ends where the next day's case begins, so that case may read its outcome.
        actual = np.full((usable.sum(), DAY), np.nan, dtype=np.float32)
        scored = usable[where[:, 1:]]
        days, first_use = np.unique(earlier[scored], return_index=True)
        actual[days] = replay[where[:, :-1][scored][first_use]].loads(DAY)
        records = np.stack([_record(forecast, actual) for forecast in replayed], axis=1)

        if hours > DAY:
            now = [member.forecast(past, hours) for member in self.members]
        else:
            now = [forecast[today][:, :hours] for forecast in replayed]
        return _combine(now, np.einsum("cd,cdmr->cmr", scored * _FADING, records[earlier]))


def _combine(forecasts: Sequence[Forecast], records: Floats) -> Forecast:
    """`records` are (cases, members, ·): each member's `_record`, summed over the recent days."""
    days, tallies = records[:, :1, 0], list(records[..., 4:].swapaxes(0, 1))
    by_quantiles = _weights(records[..., 1], days)
    by_mean, by_chance = (_weights(records[..., squared], days / 2) for squared in (2, 3))
    blended = Forecast(
        _mix(by_quantiles, [forecast.knots for forecast in forecasts]),
        _mix(by_mean, [forecast.mean for forecast in forecasts]),
        _mix(by_chance, [forecast.p_on for forecast in forecasts]),
    )
    return calibration.calibrated(blended, _mix(by_quantiles, tallies), days)


def _mix(weights: Floats, by_member: Sequence[Floats]) -> Floats:
    return np.einsum("cm,mc...->c...", weights, np.stack(by_member))


def _record(forecast: Forecast, actual: Floats) -> Floats:
    """Per day: the share measured, the losses of quantiles, mean and `p_on`, and calibration's tallies."""
    quantile_loss = pinball(actual[..., None] - forecast.knots[..., _BAND], LEVELS[_BAND]).sum(axis=-1)
    known = ~np.isnan(actual)
    brier = known * ((actual > ON_KWH) - forecast.p_on) ** 2
    by_hour = [known, quantile_loss, (actual - forecast.mean) ** 2, brier]
    sums = [np.nansum(values, axis=1) for values in by_hour]
    return np.column_stack([*sums, calibration.tally(forecast, actual)]) / DAY


def _weights(loss: Floats, days: Floats) -> Floats:
    loss = loss + 1e-9
    prior = np.where(np.arange(loss.shape[1]) == 0, 1, _RIVAL_PRIOR)
    weights = prior * (loss.min(axis=1, keepdims=True) / loss) ** (_SHARPNESS * days)
    return weights / weights.sum(axis=1, keepdims=True)
