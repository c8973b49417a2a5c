"""This module says what share of a clear sky's yield to expect, from forecasts and the last hours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.solar.clear_sky import ClearSky

_USUAL_SHARE, _USUAL_CLOUD_PCT, _SHARE_PER_CLOUD_PCT = 0.7, 40, 0.005
_NEARBY = np.hanning(9)  # A forecast often has the right cloud at the wrong hour.
_OWN_HOUR = 0.55
_CLOUD_BESIDE_OTHERS = 0.05
_PRIOR_HOURS = 1.0
_FIT_DAYS = 40.0
_LEAST = 0.02
_SUNNY_RISE_C = 10


@dataclass(frozen=True)
class _Memory:
    """A surprise in the last `hours` of daylight carries on with `weight`, which fades over `lasts` hours."""

    hours: float
    doubt: float
    weight: float
    lasts: float


_PASSING_CLOUD = _Memory(hours=1, doubt=0.15, weight=0.6, lasts=4)
_SPELL = _Memory(hours=4, doubt=0.1, weight=0.4, lasts=40)
_SPELL_BESIDE_A_GUIDE = _Memory(hours=4, doubt=0.1, weight=0.15, lasts=40)
# Panels that make only a small part of what was expected are covered, and mostly stay so.
_COVER = _Memory(hours=4, doubt=0.02, weight=0.75, lasts=100)
_COVERED_BELOW, _UNCOVERED_ABOVE = 0.07, 0.2


def guides_of(sky: ClearSky, third_party_kwh: Floats, ghi_wm2: Floats, cloud_pct: Floats) -> Floats:
    """Say how far each forecast puts each hour above the usual share, (3, hours); NaN where it is silent."""
    usual = _USUAL_SHARE * sky.full
    bright = ClearSky.of(ghi_wm2)
    # On its first days, sunlight has too short a past to tell a clear sky from the hours forecast.
    is_new = np.cumsum(~np.isnan(ghi_wm2)) <= 3 * DAY
    clouds = (_USUAL_CLOUD_PCT - cloud_pct) * _SHARE_PER_CLOUD_PCT * sky.full
    return np.stack(
        [sky.share(third_party_kwh) - usual, np.where(is_new, np.nan, bright.share(ghi_wm2) - usual), clouds]
    )


def fitted_share(sky: ClearSky, share: Floats, guides: Floats, used: Bools, temp_c: Floats) -> Floats:
    """Fit the measured `share` to the guides that are `used`. Give NaN for an hour that has none of them.

    The fit starts from taking each guide at its word, so a guide counts from its first hour.
    Without any guide, the temperature stands in.
    """
    columns, prior = [sky.full], [_USUAL_SHARE]
    if used.any():
        trust = np.array([1, 1, _CLOUD_BESIDE_OTHERS])[used]
        own = nanstats.fill(guides[used], nanstats.mean(guides[used], 0))
        for guide, weight in zip(own, trust / trust.sum(), strict=True):
            columns += [guide, _smoothed(guide, sky.height) * sky.full]
            prior += [weight * _OWN_HOUR, weight * (1 - _OWN_HOUR)]
    else:
        columns += [sign * sky.full for sign in _signs_of_sun(temp_c)]
        prior += [0] * (len(columns) - 1)
    inputs = np.column_stack(columns)
    miss = share - inputs @ prior
    known = np.flatnonzero(~np.isnan(miss))
    weighted = inputs[known].T * sky.height[known] * np.exp((known - len(share)) / DAY / _FIT_DAYS)
    change = np.linalg.solve(
        weighted @ inputs[known] + _PRIOR_HOURS * np.eye(len(prior)), weighted @ miss[known]
    )
    return np.maximum(inputs @ (prior + change), _LEAST * sky.full)


def with_last_hours(sky: ClearSky, share: Floats, fitted: Floats, days_ahead: int, is_guided: bool) -> Floats:
    """Move each day's `fitted` share by the surprises up to the start of the day `days_ahead` before it."""
    hours = np.arange(len(share))
    last_known = (hours // DAY - days_ahead) * DAY - 1
    weight = np.where(np.isnan(share - fitted), 0, sky.height)

    def recent(values: Floats, memory: _Memory) -> Floats:
        fading = np.exp(-np.arange(3 * DAY) / memory.hours)
        weighted = np.nan_to_num(values) * weight
        sums, counts = (np.convolve(each, fading)[last_known.clip(0)] for each in (weighted, weight))
        return sums / (counts + memory.doubt)

    def left_of(memory: _Memory) -> Floats:
        return memory.weight * np.exp((last_known + 1 - hours) / memory.lasts)

    memories = _PASSING_CLOUD, _SPELL_BESIDE_A_GUIDE if is_guided else _SPELL
    expected = fitted + sky.full * sum(
        left_of(memory) * recent(share - fitted, memory) for memory in memories
    )
    if is_guided:  # No weather forecast shows the snow on the panels.
        made = (recent(share, _COVER) + _COVER.doubt) / (recent(fitted, _COVER) + _COVER.doubt)
        expected *= 1 - left_of(_COVER) * np.interp(made, [_COVERED_BELOW, _UNCOVERED_ABOVE], [1, 0])
    return np.maximum(expected, _LEAST * sky.full)


def _signs_of_sun(temp_c: Floats) -> list[Floats]:
    """Say how much more than usual each hour has warmed since some earlier ones, as it does in the sun."""
    signs: list[Floats] = []
    for hours in (2, 8, DAY):
        rise = np.append(np.full(hours, np.nan), temp_c[hours:] - temp_c[:-hours]).reshape(-1, DAY)
        signs.append(np.nan_to_num(rise - nanstats.mean(rise, 0)).ravel() / _SUNNY_RISE_C)
    return signs


def _smoothed(values: Floats, weights: Floats) -> Floats:
    weights = np.where(np.isnan(values), 0, weights)
    total = np.convolve(np.nan_to_num(values) * weights, _NEARBY, "same")
    return total / (np.convolve(weights, _NEARBY, "same") + 1e-9)
