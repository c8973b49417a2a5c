"""These features relate each clock hour to the hours beside it."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v1.constants import WINDOW_DAYS
from hems_forecast.forecasting.networks.v1.window import Usual, Window, fading, squash
from hems_forecast.forecasting.past import Past

_HOURS_APART = np.abs((np.arange(DAY)[:, None] - np.arange(DAY) + DAY // 2) % DAY - DAY // 2)
_NEAR = np.maximum(3 - _HOURS_APART, 0)
# Multiplying by this matrix averages each clock hour with the two on either side.
SMOOTHING = (_NEAR / _NEAR.sum(axis=0)).astype(np.float32)


def around_the_hour(window: Window, usual: Usual) -> Floats:
    """Compare the hours around each clock hour with its usual value, as (cases, 24, features).

    People do things at about the same time each day, so the hours around steady a noisy average.
    """
    weights = fading(0.7, 3, 10, 45)
    typical = window.average(window.squashed, weights, usual.squashed) @ SMOOTHING
    mean = window.average(window.scaled, weights[1:], usual.scaled) @ SMOOTHING
    power = window.average(window.scaled**2, weights[2:], usual.scaled**2)
    size = np.sqrt(np.concatenate([power @ SMOOTHING, power], axis=1))
    sizes = squash(np.concatenate([mean, size], axis=1)) - squash(usual.scaled)
    return 2 * np.concatenate([typical - usual.squashed, sizes], axis=1).transpose(0, 2, 1)


def across_clock_change(past: Past, window: Window) -> Floats:
    """Describe how a timer that ignores summer time would move the load, as (cases, 24, features).

    One column holds that move as far as the days since the change bear it out. The next holds it
    while there are hardly any such days. The last says which way the clocks went, and how lately.
    """
    offsets = past.site.calendar.utc_offset(
        past.origins[:, None] + DAY * np.arange(-WINDOW_DAYS, 1) + DAY // 2
    )
    shift = np.sign(offsets[:, -1:] - offsets[:, :-1])
    direction = np.sign(shift.sum(axis=1, keepdims=True))
    weights = fading(7) * window.known[:, :, 0]
    sides = np.stack([weights * (shift != 0), weights * (shift == 0)], axis=1)
    (old_days, new_days), (old, new) = (
        sides.sum(axis=2).T[..., None],
        (sides @ window.squashed).swapaxes(0, 1),
    )

    old = old / (old_days + 1e-6)
    move = np.take_along_axis(old, (np.arange(DAY) - direction) % DAY, axis=1) - old
    borne_out = np.vecdot(new - new_days * old, move) / (np.vecdot(move, move) + 0.1)
    old_share = old_days / (old_days + new_days + 1e-6)
    columns = (
        move * borne_out[:, None] / (new_days + 0.1),
        move * 0.3**new_days,
        direction * np.ones_like(move),
    )
    return 2 * old_share[..., None] * np.stack(columns, axis=-1)
