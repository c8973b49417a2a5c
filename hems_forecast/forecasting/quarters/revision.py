"""This module revises the running hour and the next ones from what has been metered so far."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.drawn import DrawnForecast

REVISED_HOURS = 4

_STEPS = REVISED_HOURS * QUARTERS
_MEMORY_DAYS = 56
_HALF_TRUSTED = 0.4  # A power that was metered for this part of a quarter-hour has half its weight.
_EARLIER_QUARTER = 0.3
_WANDER = 0.3
# These say how much of a surprise still holds some quarter-hours later, until a series shows its own.
_LAGS = (0, 1, 2, 4, 8, 16)
_SMALL_HOLDS, _LARGE_HOLDS = (1, 0.45, 0.3, 0.2, 0.1, 0), (1, 0.8, 0.7, 0.55, 0.3, 0)
_SMALL_AND_LARGE_KW = (2.5, 6)
_SOLAR_HOLDS = (1, 0.85, 0.75, 0.6, 0.35, 0)
_GENERAL_CASES = 4
_LASTING = 0.5


@dataclass(frozen=True, eq=False)
class SoFar:
    """In each quarter of the running hour, `kwh` was metered over a `share` of its time."""

    kwh: Floats
    share: Floats


@dataclass(frozen=True, eq=False)
class Revised:
    """`hours` and `quarters` include what was metered. The first hour of `remaining` starts now."""

    hours: Forecast
    quarters: DrawnForecast
    remaining: Forecast


def revised(
    hours: Forecast,
    quarters: DrawnForecast,
    history: LoadSeries,
    start: Hour,
    so_far: SoFar | None,
    gone: float,
) -> Revised:
    """Revise a forecast from the hour `start`, of which the part `gone` has passed.

    In some draws the latest surprise goes on, and in the others the forecast holds as it was. How
    many are of each kind is learnt from the series: 7 kW may be a car for hours, or a short shower.
    """
    ahead = (np.arange(1, QUARTERS + 1) - gone * QUARTERS).clip(0, 1)
    if so_far is None or not so_far.share.any():
        return Revised(hours, quarters, _with_first(_part_of_hour(quarters, ahead), hours))
    quarters = _with_surprise(quarters, history, start, so_far)
    unmetered = 1 - so_far.share
    left = _part_of_hour(quarters, np.minimum(ahead, unmetered))
    quarters.courses[:QUARTERS] = so_far.kwh[:, None] + unmetered[:, None] * quarters.courses[:QUARTERS]
    quarters.mean[:QUARTERS] = so_far.kwh + unmetered * quarters.mean[:QUARTERS]
    hours = _with_first(quarters[:_STEPS].in_steps(60), hours)
    return Revised(hours, quarters, _with_first(left, hours))


def _part_of_hour(quarters: DrawnForecast, shares: Floats) -> DrawnForecast:
    return DrawnForecast(shares[None] @ quarters.courses[:QUARTERS], shares[None] @ quarters.mean[:QUARTERS])


def _with_surprise(quarters: DrawnForecast, history: LoadSeries, start: Hour, so_far: SoFar) -> DrawnForecast:
    """Give a copy of `quarters` in which the latest surprise goes on in some of the draws."""
    courses, mean = quarters.courses.copy(), quarters.mean.copy()
    level, chance = _outlook(quarters[:_STEPS], history, start, so_far)
    random, draws = np.random.default_rng(2 + (history.kind is SeriesKind.SOLAR)), courses.shape[1]
    goes_on = (random.permutation(draws) + 0.5) / draws < chance[:, None]
    highest = np.maximum(1.05 * level, courses[:_STEPS].max(axis=1))[:, None]
    # A load that is far above anything foreseen, such as a charger, is taken to be steady.
    wander = _WANDER * np.where(level < courses[:_STEPS].max(axis=1), 1, 0.1)[:, None]
    going_on = np.minimum(level[:, None] * np.exp(wander * random.standard_normal(draws)), highest)
    courses[:_STEPS] = np.where(goes_on, going_on, courses[:_STEPS])
    mean[:_STEPS] += chance * (going_on.mean(axis=1) - mean[:_STEPS])
    return replace(quarters, courses=courses, mean=mean)


def _with_first(first: DrawnForecast, hours: Forecast) -> Forecast:
    joined = Forecast.concatenate([first.unsigned(), hours[len(first.mean) :]])
    return replace(joined, shared_errors=hours.shared_errors)


def _outlook(prior: DrawnForecast, history: LoadSeries, start: Hour, so_far: SoFar) -> tuple[Floats, Floats]:
    """Give each step's kWh if the latest surprise goes on, and the chance that it does."""
    last = int(np.flatnonzero(so_far.share)[-1])
    weight = _EARLIER_QUARTER ** (last - np.arange(QUARTERS)).clip(0)
    seen = weight @ so_far.share
    usual = prior.quantile(0.5)
    kwh, expected = weight @ so_far.kwh / seen, (weight * so_far.share) @ usual[:QUARTERS] / seen
    lags = np.abs(np.arange(len(usual)) - last) + (np.arange(len(usual)) == last) * 0.5
    lags += (np.arange(len(usual)) > last) * (1 - so_far.share[last]) / 2
    trust = min(seen / (seen + _HALF_TRUSTED) * (1 + _HALF_TRUSTED), 1)
    if history.kind is SeriesKind.SOLAR:
        # The first light of dawn says little about the day.
        faint = 0.05 * usual.max() + 1e-9
        level = np.minimum(usual * (kwh + faint) / (expected + faint), prior.courses.max(axis=1).clip(kwh))
        return level, trust * expected / (expected + faint) * np.interp(lags, _LAGS, _SOLAR_HOLDS)
    level = np.maximum(usual + kwh - expected, np.minimum(kwh, prior.quantile(0.05)))
    return level, trust * np.interp(lags, np.arange(_STEPS + 1), _holds(history, start, kwh - expected))


def _holds(history: LoadSeries, start: Hour, surprise: float) -> Floats:
    """Say how much of such a `surprise` was left in each later quarter-hour, when it came before."""
    past = history.known_at(start).in_steps(np.arange(start - _MEMORY_DAYS * DAY, start), 15)
    by_slot = past.reshape(_MEMORY_DAYS, -1)
    surprises = (by_slot - nanstats.quantiles(by_slot.T, np.array([0.5]))[:, 0]).ravel()
    size = surprises[:-_STEPS] / (surprise or 1e-9)
    like = np.flatnonzero((size > 0.6) & (size < 1.6))
    left = (surprises[like[:, None] + np.arange(_STEPS + 1)] / surprises[like, None]).clip(0, 1)
    largeness = np.interp(abs(surprise) * QUARTERS, _SMALL_AND_LARGE_KW, (0, 1))
    at_lags = largeness * np.array(_LARGE_HOLDS) + (1 - largeness) * np.array(_SMALL_HOLDS)
    general = np.interp(np.arange(_STEPS + 1), _LAGS, at_lags)
    holds = (np.nansum(left, axis=0) + _GENERAL_CASES * general) / (np.isfinite(left).sum(0) + _GENERAL_CASES)
    # A little is always left by chance. That is taken off, unless such surprises really last for hours.
    return ((holds - holds[-1]) / (1 - holds[-1])).clip(0) if holds[-1] < _LASTING else holds
