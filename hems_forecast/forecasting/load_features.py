"""What the networks read of a load's own history."""

import numpy as np

from hems_forecast.core.forecast import ON_KWH
from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.window import AGE, Window, fading, squash

RECENT_HOURS = 72
ANCHORS = 8  # the first columns of `by_clock_hour` and then `by_day`, which a forecast starts from

_HALF_LIVES = fading(1.5, 5, 14, 60)
_MONTH_LEVELS = np.array([0.5, 0, 0.1, 0.25, 0.75, 0.9, 1])
_WEEK_LEVELS = np.array([0.5, 0, 0.2, 0.8, 1])
_SPANS = (1, 3, 6, 12, 24, 48, 96, WEEK, 2 * WEEK)


def usual(window: Window, values: Floats) -> Floats:
    """The recent mean of each clock hour, (cases, 1, 24)."""
    level = values.sum(axis=(1, 2), keepdims=True) / (window.known.sum(axis=(1, 2), keepdims=True) + 1e-6)
    return window.average(values, fading(10), level)


def by_clock_hour(window: Window, profile: Floats) -> Floats:
    """Summaries of each clock hour, (cases, 24, features)."""
    typical = window.average(window.squashed, _HALF_LIVES, profile)
    means = squash(window.average(window.scaled, _HALF_LIVES, usual(window, window.scaled)))
    on = window.average((window.kwh > ON_KWH).astype(np.float32), _HALF_LIVES[1:])
    scatter = window.average(np.abs(window.squashed - profile) * window.known, _HALF_LIVES[1:3])
    month_values = window.with_gaps(window.squashed, 28)
    month, week, lags = (
        nanstats.fill(values.transpose(0, 2, 1), profile)
        for values in (
            nanstats.quantiles(month_values, _MONTH_LEVELS),
            nanstats.quantiles(month_values[..., -7:], _WEEK_LEVELS),
            month_values[..., :-4:-1],
        )
    )
    evidence = _HALF_LIVES[[0, 2]] @ window.known / _HALF_LIVES[[0, 2]].sum(axis=1)[:, None]
    steady = np.concatenate([means[:, 2:3], lags[:, :1]], axis=1)
    neighbours = [np.roll(steady, shift, axis=2) for shift in (-1, 1)]
    columns = [month[:, :1], week[:, :1], lags[:, :1], typical[:, :2]]  # anchors
    columns += [month[:, 1:], week[:, 1:], lags[:, 1:], typical[:, 2:], means, on, evidence, *neighbours]
    columns += [np.log(scatter + 0.02) / 2]
    return np.concatenate(columns, axis=1).transpose(0, 2, 1)


def by_day(window: Window, profile: Floats, day_off: Floats) -> tuple[Floats, Floats]:
    """Summaries of like days, each (cases, 2, 24, features).

    The first is for working days and days off; the second for the weekdays of the first and the
    second 24 hours ahead.
    """
    on = (window.kwh > ON_KWH).astype(np.float32)
    layers = window.squashed, window.scaled, on
    priors = profile, usual(window, window.scaled), usual(window, on)

    def summarise(weights: Floats, counts: Floats | float, prior_days: float) -> Floats:
        seen = weights @ (window.known * counts) + prior_days
        typical, mean, on = (
            (weights @ (values * counts) + prior_days * prior) / seen
            for values, prior in zip(layers, priors, strict=True)
        )
        return np.stack([typical, squash(mean), on], axis=-1)

    kinds = np.concatenate([summarise(fading(14), mask, 0.3) for mask in (1 - day_off, day_off)], axis=1)
    same_weekday = np.stack([AGE % 7 == 6, AGE % 7 == 5]) * fading(42)
    a_week_ago = np.where(window.known[:, -7:-5] > 0, window.squashed[:, -7:-5], profile)
    return kinds, np.concatenate([summarise(same_weekday, 1, 0.3), a_week_ago[..., None]], axis=-1)


def recent(window: Window, surprise: Floats) -> Floats:
    """The last three days hour by hour, (cases, hours, features)."""
    columns = [_by_hour(values)[:, -RECENT_HOURS:] for values in (window.squashed, surprise, window.known)]
    return np.stack(columns, axis=-1)


def overall(window: Window, surprise: Floats) -> Floats:
    """The load as a whole: its size, its level of late, and which rules of thumb suit it."""
    known, scaled, off_profile = map(_by_hour, (window.known, window.scaled, surprise))
    columns = [
        np.log(window.scale) / 3,
        squash(window.floor / window.scale) / 2,
        squash((ON_KWH - window.floor) / window.scale) / 2,
        np.log(known.sum(axis=1) / DAY + 0.1) / 3,
    ]
    for span in _SPANS:
        count = known[:, -span:].sum(axis=1) + 1e-3
        columns += [off_profile[:, -span:].sum(axis=1) / count, squash(scaled[:, -span:].sum(axis=1) / count)]
    columns += [np.log1p(_hours_since(scaled > size)) / 3 for size in (0.3, 1.5)]
    starts = (scaled[:, 1:] > 0.5) & (scaled[:, :-1] <= 0.5)
    columns += [np.log((starts.sum(axis=1) + 0.5) / (known.sum(axis=1) / DAY + 1)) / 2]
    columns += [_persistence(off_profile[:, -6 * WEEK :], lag) for lag in (1, 2, 3, 6, DAY, 2 * DAY, WEEK)]
    columns += [_persistence(off_profile[:, -WEEK:], DAY)]
    columns += [_persistence(surprise[:, -42:].mean(axis=2), lag) for lag in (1, 2, 7)]
    for span in (DAY, 3 * DAY, 4 * WEEK):
        size = np.abs(off_profile[:, -span:]).sum(axis=1) / (known[:, -span:].sum(axis=1) + 1e-3)
        columns += [np.log(size + 0.02) / 2]
    return np.stack(columns, axis=-1)


def _by_hour(days: Floats) -> Floats:
    return days.reshape(len(days), -1)


def _hours_since(events: np.ndarray) -> Floats:
    return np.where(events.any(axis=1), np.argmax(events[:, ::-1], axis=1), events.shape[1])


def _persistence(surprise: Floats, lag: int) -> Floats:
    """Autocorrelation, doubled to about the size of the other inputs."""
    return 2 * np.vecdot(surprise[:, lag:], surprise[:, :-lag]) / (np.vecdot(surprise, surprise) + 1e-2)
