"""These features say what the load did on past days that resemble the one ahead."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v1.constants import WINDOW_DAYS
from hems_forecast.forecasting.networks.v1.window import Usual, Window, fading, squash

_PRIOR_DAYS = 0.2
_LIKE_DAYS = 5
_LATE_HOURS = 8
_LATE_WEIGHTS = np.linspace(0.2, 1.8, DAY, dtype=np.float32) / DAY
_PICKINESS = np.array([[3], [6]], dtype=np.float32)
_LIKE_DEGREES = 2.5


def after_like_days(window: Window, usual: Usual) -> Floats:
    """Average the days that followed one like the last in shape and in level, as (cases, 24, features).

    This tells an empty house from a lived-in one, and a heating spell from the weeks around it.
    """
    apart = (window.squashed[:, :-1] - window.squashed[:, -1:]) * window.known[:, :-1] * window.known[:, -1:]
    in_level = (apart @ _LATE_WEIGHTS) ** 2 + apart[..., -_LATE_HOURS:].mean(axis=2) ** 2
    distances = np.stack([apart**2 @ _LATE_WEIGHTS, in_level], axis=1)
    seen = window.known[:, None, :-1, -1] * fading(42)[:, 1:]
    ordinary = (distances * seen).sum(axis=2, keepdims=True) / (seen.sum(axis=2, keepdims=True) + 1e-6)
    weights = seen * np.exp(-np.minimum(_PICKINESS * distances / (ordinary + 1e-4), 30))
    weights *= _LIKE_DAYS / (weights.sum(axis=2, keepdims=True) + 0.02)
    count = weights @ window.known[:, 1:] + _PRIOR_DAYS
    typical = (weights @ window.squashed[:, 1:] + _PRIOR_DAYS * usual.squashed) / count
    mean = (weights @ window.scaled[:, 1:] + _PRIOR_DAYS * usual.scaled) / count
    return np.concatenate([typical, squash(mean)], axis=1).transpose(0, 2, 1)


def in_like_weather(window: Window, usual: Usual, temp: Floats) -> Floats:
    """Compare each hour on days about as warm with the usual, as (cases, days ahead, 24, features).

    `temp` is (cases, days, 24): the window's days, then the days ahead.
    """
    felt = (temp + temp.mean(axis=2, keepdims=True)) / 2
    seen = window.known * fading(28).T
    days = []
    for day in range(WINDOW_DAYS, temp.shape[1]):
        apart = (felt[:, :WINDOW_DAYS] - felt[:, day, None]) / _LIKE_DEGREES
        weights = np.fmax(1 / (1 + apart**2) ** 2, 0) * seen
        count = np.einsum("cdh->ch", weights)
        typical, mean = (
            (np.einsum("cdh,cdh->ch", weights, values) + _PRIOR_DAYS * prior[:, 0]) / (count + _PRIOR_DAYS)
            for values, prior in ((window.squashed, usual.squashed), (window.scaled, usual.scaled))
        )
        changes = typical - usual.squashed[:, 0], squash(mean) - squash(usual.scaled[:, 0])
        days.append(np.stack([2 * changes[0], 2 * changes[1], np.log1p(count) / 2], axis=-1))
    return np.stack(days, axis=1)
