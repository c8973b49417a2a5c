"""These features describe what kind of load this is, and what it has been doing lately."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.forecasting.networks.v2.timeline import SMOOTHING, WHOLE_DAY, WINDOW_DAYS, fading
from hems_forecast.forecasting.networks.v2.window import ON_KWH, Window, soften, squash

_RECENT_DAYS = 3
_STEADINESS_DAYS = 21
_RUN_SHARE = 0.35  # A day has a run if one of its hours reaches this share of the peak.
# Each column adds up the last so many hours.
_SPANS = (np.arange(2 * WEEK)[::-1, None] < [1, 3, 6, 12, 24, 48, 96, WEEK, 2 * WEEK]).astype(np.float32)


@dataclass(frozen=True)
class Runs:
    """`peak` guesses an hour at full power. `pauses` counts the days since a run, as each day starts."""

    peak: Floats
    pauses: Floats

    @classmethod
    def of(cls, window: Window) -> Runs:
        highest = np.maximum(window.scaled.swapaxes(1, 2).copy().max(axis=1), 0)
        weights = highest * highest * fading(21)
        peak = (np.vecdot(weights, highest) / (weights.sum(axis=1) + 1e-6))[:, None]
        day = np.arange(1, WINDOW_DAYS + 1, dtype=np.float32)
        pauses = day - np.maximum.accumulate(day * (highest > _RUN_SHARE * peak), axis=1)
        return cls(peak[..., None], np.pad(pauses, [(0, 0), (1, 0)], constant_values=WINDOW_DAYS))


def recent(window: Window, surprise: Floats) -> Floats:
    """Give the last three days hour by hour, as (cases, hours, features)."""
    level = squash(20 * window.scaled[:, -_RECENT_DAYS:]) / 2 - window.known[:, -_RECENT_DAYS:]
    columns = [level, surprise[:, -_RECENT_DAYS:], window.known[:, -_RECENT_DAYS:]]
    return np.stack([_by_hour(column) for column in columns], axis=-1)


def overall(window: Window, runs: Runs, surprise: Floats) -> Floats:
    """Describe the load as a whole: its size, its level of late, and how long its surprises last."""
    known, scaled, off_profile = map(_by_hour, (window.known, window.scaled, surprise))
    hours_known, hours_on = known.sum(axis=1), _by_hour(window.on).sum(axis=1)
    sizes = [
        np.log(window.scale) / 3,
        2 * window.floor_share,
        squash(20 * window.floor / window.scale) / 4,
        squash(20 * (ON_KWH - window.floor) / window.scale) / 4,
        np.log(window.spread @ WHOLE_DAY) + 1,
        np.log(runs.peak + 0.3) - 1,
    ]
    columns = [size[:, 0, 0] for size in sizes]
    columns += [np.log(hours_known / DAY + 0.1) / 2 - 1, np.log(runs.pauses[:, -1] + 1) / 2]
    columns += [np.log((hours_on + 0.1) / (hours_known - hours_on + 0.1)) / 5]
    count, off_sum, load_sum = (values[:, -len(_SPANS) :] @ _SPANS for values in (known, off_profile, scaled))
    columns += [*(2 * off_sum / (count + 1e-3)).T, *(squash(20 * load_sum / (count + 1e-3)) / 2 - 1).T]
    columns += [np.log1p(_hours_since(scaled > size)) / 3 for size in (0.3, 1.5)]
    starts = (scaled[:, 1:] > 0.5) & (scaled[:, :-1] <= 0.5)
    columns += [np.log((starts.sum(axis=1, dtype=np.int16) + 0.5) / (hours_known / DAY + 1)) / 2]
    columns += [_persistence(off_profile[:, -6 * WEEK :], lag) for lag in (1, 2, 3, 6, DAY, 2 * DAY, WEEK)]
    columns += [_persistence(off_profile[:, -WEEK:], DAY)]
    daily = (surprise[:, -42:] @ WHOLE_DAY)[..., 0]
    columns += [_persistence(daily, lag) for lag in (1, 2, 3, 7)]
    columns += [np.log(np.vecdot(daily, daily) / (hours_known.clip(DAY, 6 * WEEK) / DAY) + 0.003) / 2 + 1.5]
    for span in (DAY, 3 * DAY, 4 * WEEK):
        size = np.abs(off_profile[:, -span:]).sum(axis=1) / (known[:, -span:].sum(axis=1) + 1e-3)
        columns += [np.log(size + 0.05) + 0.7]
    return np.stack(columns, axis=-1)


def steadiness_columns(window: Window) -> list[Floats]:
    """Measure how far each clock hour has moved from one day to the next, and to the next week."""
    weights, columns = fading(8)[:, -_STEADINESS_DAYS:], []
    for lag in (1, 2, 7):
        earlier = slice(-_STEADINESS_DAYS - lag, -lag)
        both = window.known[:, -_STEADINESS_DAYS:] * window.known[:, earlier]
        moves = np.abs(window.scaled[:, -_STEADINESS_DAYS:] - window.scaled[:, earlier]) * both
        size = (weights @ moves / window.spread + 0.5) / (weights @ both + 0.5)
        columns += [2 * np.log(size + 0.2)]
    return [*columns, columns[0] @ SMOOTHING]


def surprise_of(window: Window, typical: Floats) -> Floats:
    """Say how each hour departed from `typical`. Both count in softened spreads from the centre."""
    return (soften(window.departure(window.scaled)) - typical) * window.known


def _by_hour(days: Floats) -> Floats:
    return days.reshape(len(days), -1)


def _hours_since(events: np.ndarray) -> Floats:
    return np.where(events.any(axis=1), np.argmax(events[:, ::-1], axis=1), events.shape[1])


def _persistence(surprise: Floats, lag: int) -> Floats:
    """Give the autocorrelation, tripled to about the size of the other inputs."""
    return 3 * np.vecdot(surprise[:, lag:], surprise[:, :-lag]) / (np.vecdot(surprise, surprise) + 1e-2)
