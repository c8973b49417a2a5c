"""These features describe how a timer that ignores summer time would move the load."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v2.timeline import WINDOW_DAYS, Timeline, fading
from hems_forecast.forecasting.networks.v2.window import Window, squash


def clock_change_columns(timeline: Timeline, window: Window) -> list[Floats]:
    """Give the move as far as the days since the change bear it out, and while there are hardly any.

    The last column says which way the clocks went, and how lately.
    """
    offsets = timeline.site.calendar.utc_offset(timeline.hours[:, : WINDOW_DAYS + 1, DAY // 2])
    shift = np.sign(offsets[:, -1:] - offsets[:, :-1])[timeline.origin_of_case, None]
    direction = np.sign(shift.sum(axis=2, keepdims=True))
    weights = fading(7) * window.known[:, None, :, 0]
    sides = np.concatenate([weights * (shift != 0), weights * (shift == 0)], axis=1)
    old_days, new_days = np.split(sides.sum(axis=2, keepdims=True), 2, axis=1)
    old, new = np.split(sides @ window.scaled, 2, axis=1)

    old = old / (old_days + 1e-6)
    move = np.take_along_axis(old, (np.arange(DAY) - direction) % DAY, axis=2) - old
    borne_out = (np.vecdot(new - new_days * old, move) / (np.vecdot(move, move) + 0.1))[..., None]
    old_share = old_days / (old_days + new_days + 1e-6)
    moves = move * borne_out / (new_days + 0.1), move * 0.3**new_days
    return [*(squash(old_share * each / window.spread) for each in moves), 2 * old_share * direction]
