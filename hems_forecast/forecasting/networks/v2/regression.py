"""This module fits a small ridge regression to each case's own last four weeks.

The networks know what suits loads in general. The regression finds what has suited this one: how far to
follow yesterday, the weekday or the weather.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.timeline import WHOLE_DAY, WINDOW_DAYS, Timeline, fading
from hems_forecast.forecasting.networks.v2.weather import FIT_DAYS, Drivers
from hems_forecast.forecasting.networks.v2.window import Window

_DAYS = 28
_HALF_LIVES = (8, 0.2, 2, 30)  # The first gives the base, from which the other rules depart.
_DAY_WEIGHTS = np.sqrt(fading(14)[0, -_DAYS:, None])
_PRIOR_DAYS = 0.5
# These are the likely sizes of the coefficients, by group: recent days, the week, and the weather.
_PRIOR_SIZES = ([0.15, 0.25, 0.3, 0.25], [0.3, 0.4], [0.15, 0.15, 0.1, 0.2, 0.2, 0.1])
_PRIORS = np.concatenate(_PRIOR_SIZES)
_GROUPS = np.repeat(np.eye(len(_PRIOR_SIZES), dtype=np.float32), list(map(len, _PRIOR_SIZES)), axis=1)
_HOURS_ALIKE = 3  # Errors last some hours, so the hours are worth less than their number.


@dataclass(frozen=True)
class Regression:
    """The guess is `base` plus `effects`, which has one column for each group of rules."""

    base: Floats
    effects: list[Floats]
    summary: Floats  # This holds the coefficients and the share of the error that each group explains.

    @property
    def guess(self) -> Floats:
        return sum(self.effects, self.base)

    @classmethod
    def of(cls, timeline: Timeline, drivers: Drivers, window: Window) -> Regression:
        base, has_base, rules = _load_rules(timeline, window)
        size = np.maximum(base, 0)
        for driver in (drivers.heating, drivers.cooling):
            change, since_yesterday = _changes(timeline, driver)
            rules += [change, change * size, since_yesterday * size]
        stacked = np.stack(np.broadcast_arrays(*rules), axis=1)

        weight = window.known[:, -_DAYS:] * has_base[:, :_DAYS] * _DAY_WEIGHTS / np.sqrt(window.spread)
        seen = (stacked[:, :, :_DAYS] * weight[:, None]).reshape(len(base), len(rules), -1)
        missed = ((window.scaled[:, -_DAYS:] - base[:, :_DAYS]) * weight).reshape(len(base), -1, 1)
        error = (missed.swapaxes(1, 2) @ missed).astype(float) + 1e-3
        noise = _HOURS_ALIKE * error / ((weight > 0).sum(axis=(1, 2), keepdims=True) + 1)
        agreement = seen @ missed
        # The floor under the penalty keeps the equations solvable when a load repeats itself exactly.
        products = (seen @ seen.swapaxes(1, 2)).astype(float)
        penalty = np.eye(len(rules)) * (noise / _PRIORS**2 + 1e-3 * products + 1e-6)
        fitted = np.linalg.solve(products + penalty, agreement).astype(np.float32)

        ahead = stacked[:, :, _DAYS:].reshape(len(base), len(rules), -1)
        effects = (_GROUPS @ (fitted * ahead)).reshape(len(base), len(_GROUPS), *base[0, _DAYS:].shape)
        explained = np.sqrt(np.maximum(_GROUPS @ (fitted * agreement) / error, 0))
        summary = np.column_stack([fitted[..., 0] / _PRIORS, 4 * explained[..., 0]])
        return cls(base[:, _DAYS:], list(effects.swapaxes(0, 1)), summary)


def _load_rules(timeline: Timeline, window: Window) -> tuple[Floats, Floats, list[Floats]]:
    """Give the base, where it has readings behind it, and how far each rule of thumb departs from it.

    Each covers the last `_DAYS` and the days ahead, and each day's value comes from earlier days only.
    """
    filters = _filters(WINDOW_DAYS, timeline.days_ahead)
    shape = len(window.scaled), len(filters), filters.shape[1], -1
    flat = filters.reshape(-1, WINDOW_DAYS)
    sums, counts = ((flat @ view).reshape(shape).swapaxes(0, 1) for view in (window.scaled, window.known))
    base = (sums[0] + 1e-3 * window.centre) / (counts[0] + 1e-3)
    yesterday, days, season, weekday = (sums[1:] - counts[1:] * base) / (counts[1:] + 0.02)
    size = np.maximum(base, 0) + 0.05
    level = yesterday @ WHOLE_DAY * size / (size @ WHOLE_DAY)

    day_off = timeline.by_case(timeline.day_off)
    was_off, is_off = day_off[:, :WINDOW_DAYS], day_off[:, WINDOW_DAYS - _DAYS :]
    long = filters[-2]
    off_sum, off_count = long @ (window.scaled * was_off), long @ (window.known * was_off)
    mean = base + season
    on_days_off = (off_sum - off_count * mean) / (off_count + _PRIOR_DAYS)
    kind = on_days_off * (is_off - (1 - is_off) * off_count / (counts[-2] - off_count + _PRIOR_DAYS))
    weekday = (weekday - season - kind) * counts[-1] / (counts[-1] + 2)
    return base, counts[0] > 0.5, [yesterday, days, season, level, kind, weekday]


def _changes(timeline: Timeline, driver: Floats) -> list[Floats]:
    """Compare each day's weather with that behind the base, and with yesterday's."""
    filters, before = _filters(FIT_DAYS, timeline.days_ahead)[:2], driver[:, :FIT_DAYS]
    values, known = nanstats.fill(before, 0), (~np.isnan(before)).astype(np.float32)
    now = driver[:, FIT_DAYS - _DAYS :]
    counts = [rows @ known for rows in filters]
    changes = (
        (now * count - rows @ values) / (count + 0.02) for rows, count in zip(filters, counts, strict=True)
    )
    return [timeline.by_case(nanstats.fill(change, 0)) for change in changes]


@cache
def _filters(days_before: int, days_ahead: int) -> Floats:
    """Give (rules, days to guess, days before the origin): a row of weights on earlier days for each day."""
    days = np.arange(-_DAYS, days_ahead)[:, None]
    before = np.arange(-days_before, 0)
    age = np.minimum(days, 0) - before - 1
    rows = [0.5 ** (np.maximum(age, 0) / half_life) for half_life in _HALF_LIVES]
    rows.append(rows[-1] * ((days - before) % 7 == 0))
    weights = np.stack(rows) * (age >= 0)
    return np.where(weights > 1e-6, weights, 0).astype(np.float32)  # Tinier numbers would slow the sums.
