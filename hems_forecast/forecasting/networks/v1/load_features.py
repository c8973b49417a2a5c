"""These features sum up a load's own history."""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v1.constants import ON_KWH
from hems_forecast.forecasting.networks.v1.window import AGE, Usual, Window, fading, squash

RECENT_HOURS = 72
ANCHORS = 8  # A forecast starts from these first columns of `by_clock_hour` and then `by_day`.

_HALF_LIVES = fading(1.5, 5, 14, 60)
_PRIOR_DAYS = 0.3
_SEASON_LEVELS = np.array([0.1, 0.5, 0.8, 0.9, 0.97])
_MONTH_LEVELS = np.array([0.5, 0, 0.1, 0.25, 0.75, 0.9, 1])
_WEEK_LEVELS = np.array([0.5, 0, 0.2, 0.8, 1])
# Each column adds up the last so many hours.
_SPANS = (np.arange(2 * WEEK)[::-1, None] < [1, 3, 6, 12, 24, 48, 96, WEEK, 2 * WEEK]).astype(np.float32)


def by_clock_hour(window: Window, usual: Usual) -> Floats:
    """Sum up each clock hour, as (cases, 24, features)."""
    typical = window.average(window.squashed, _HALF_LIVES, usual.squashed)
    means = squash(window.average(window.scaled, _HALF_LIVES, usual.scaled))
    on = window.average(window.on, _HALF_LIVES[1:], usual.on)
    off_usual = np.abs(window.squashed - usual.squashed) * window.known
    scatter = window.average(off_usual, _HALF_LIVES[1:3], np.ones_like(usual.on))
    same_hour = np.where(window.known > 0, window.squashed, np.nan).transpose(0, 2, 1).copy()
    season, month, week, lags = (
        nanstats.fill(values.transpose(0, 2, 1), usual.squashed)
        for values in (
            nanstats.quantiles(same_hour, _SEASON_LEVELS),
            nanstats.quantiles(same_hour[..., -28:], _MONTH_LEVELS),
            nanstats.quantiles(same_hour[..., -7:], _WEEK_LEVELS),
            same_hour[..., :-7:-1],
        )
    )
    evidence = _HALF_LIVES[[0, 2]] @ window.known / _HALF_LIVES[[0, 2]].sum(axis=1)[:, None]
    neighbours = _neighbours(np.concatenate([means[:, 2:3], lags[:, :1]], axis=1), axis=2)
    columns = [month[:, :1], week[:, :1], lags[:, :1], typical[:, :2]]  # anchors
    columns += [season, month[:, 1:], week[:, 1:], lags[:, 1:], typical[:, 2:], means, on, evidence]
    columns += [*neighbours, np.log(scatter + 0.02) / 2]
    return np.concatenate(columns, axis=1).transpose(0, 2, 1)


def by_day(window: Window, usual: Usual, day_off: Floats) -> tuple[Floats, Floats]:
    """Sum up like days in two arrays, each (cases, 2, 24, features).

    The first is for working days and days off; the second for the weekdays of the first and the
    second 24 hours ahead.
    """
    views = (window.squashed, usual.squashed), (window.scaled, usual.scaled), (window.on, usual.on)

    def summarise(weights: Floats, counts: Floats | float) -> Floats:
        seen = weights @ (window.known * counts) + _PRIOR_DAYS
        typical, mean, on = (
            (weights @ (values * counts) + _PRIOR_DAYS * prior) / seen for values, prior in views
        )
        around = sum(_neighbours(mean, axis=2), mean) / 3
        return np.stack([typical, squash(mean), on, *_neighbours(typical, axis=2), squash(around)], axis=-1)

    kinds = np.concatenate([summarise(fading(14), counts) for counts in (1 - day_off, day_off)], axis=1)
    same_weekday = np.stack([AGE % 7 == 6, AGE % 7 == 5]) * fading(42)
    weeks_ago = [
        np.where(window.known[:, days] > 0, window.squashed[:, days], usual.squashed)[..., None]
        for days in (slice(-7, -5), slice(-14, -12))
    ]
    return kinds, np.concatenate([summarise(same_weekday, 1), *weeks_ago], axis=-1)


def recent(window: Window, surprise: Floats) -> Floats:
    """Give the last three days hour by hour, as (cases, hours, features)."""
    columns = [_by_hour(values)[:, -RECENT_HOURS:] for values in (window.squashed, surprise, window.known)]
    return np.stack(columns, axis=-1)


def overall(window: Window, surprise: Floats) -> Floats:
    """Describe the load as a whole: its size, its level of late, and which rules of thumb suit it."""
    known, scaled, off_profile = map(_by_hour, (window.known, window.scaled, surprise))
    days_known = known.sum(axis=1) / DAY
    columns = [
        np.log(window.scale) / 3,
        window.floor_share,
        squash(window.floor / window.scale) / 2,
        squash((ON_KWH - window.floor) / window.scale) / 2,
        np.log(days_known + 0.1) / 3,
    ]
    count, off_sum, load_sum = (values[:, -len(_SPANS) :] @ _SPANS for values in (known, off_profile, scaled))
    for pair in zip((off_sum / (count + 1e-3)).T, squash(load_sum / (count + 1e-3)).T, strict=True):
        columns += pair
    columns += [np.log1p(_hours_since(scaled > size)) / 3 for size in (0.3, 1.5)]
    starts = (scaled[:, 1:] > 0.5) & (scaled[:, :-1] <= 0.5)
    columns += [np.log((starts.sum(axis=1, dtype=np.int16) + 0.5) / (days_known + 1)) / 2]
    columns += [_persistence(off_profile[:, -6 * WEEK :], lag) for lag in (1, 2, 3, 6, DAY, 2 * DAY, WEEK)]
    columns += [_persistence(off_profile[:, -WEEK:], DAY)]
    daily = np.einsum("cdh->cd", surprise[:, -42:]) / DAY
    columns += [_persistence(daily, lag) for lag in (1, 2, 7)]
    for span in (DAY, 3 * DAY, 4 * WEEK):
        size = np.abs(off_profile[:, -span:]).sum(axis=1) / (known[:, -span:].sum(axis=1) + 1e-3)
        columns += [np.log(size + 0.02) / 2]
    return np.stack(columns, axis=-1)


def _neighbours(values: Floats, axis: int) -> list[Floats]:
    """Give the values of the clock hours after and before."""
    return [np.roll(values, shift, axis=axis) for shift in (-1, 1)]


def _by_hour(days: Floats) -> Floats:
    return days.reshape(len(days), -1)


def _hours_since(events: np.ndarray) -> Floats:
    return np.where(events.any(axis=1), np.argmax(events[:, ::-1], axis=1), events.shape[1])


def _persistence(surprise: Floats, lag: int) -> Floats:
    """Give the autocorrelation, doubled to about the size of the other inputs."""
    return 2 * np.vecdot(surprise[:, lag:], surprise[:, :-lag]) / (np.vecdot(surprise, surprise) + 1e-2)
