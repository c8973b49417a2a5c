"""This module finds a meter of the whole home that repeats one value, as a stuck power sensor does."""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.balance import DRAINS, IDLE_KWH, SUPPLIES
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.trust.review import Review, shifted, spans
from hems_forecast.metering.trust.stalls import resolution_of

SAME_KWH = 1e-7
FROZEN_HOURS_IF_LIVELY = 6

_FROZEN_HOURS = DAY


def find_frozen(review: Review) -> None:
    own = [one for one in review.having("load") if one.name == HOUSEHOLD]
    has_battery = bool(review.having("battery_discharge"))
    for channel in [*own, *review.having(*SUPPLIES, *DRAINS)]:
        # Panels, batteries and whatever they hold steady can sit at a limit for hours.
        _frozen(review, channel, is_lively=channel.role in ("load", "grid_import") and not has_battery)


def _frozen(review: Review, channel: Channel, is_lively: bool) -> None:
    kwh, start = channel.series.kwh, channel.series.start
    repeats = (np.abs(kwh - shifted(kwh, 1)) < SAME_KWH) & (kwh > IDLE_KWH)
    if np.count_nonzero(repeats) < FROZEN_HOURS_IF_LIVELY - 1:
        return
    for second, end in spans(repeats):
        if end - (first := second - 1) < FROZEN_HOURS_IF_LIVELY:
            continue
        week = slice(max(first - WEEK, 0), first)
        earlier = kwh[week][~np.isnan(kwh[week])]
        never_repeats = is_lively and np.mean(repeats[week] if first else 1) < 0.02 and kwh[first] >= 0.1
        needed = FROZEN_HOURS_IF_LIVELY if never_repeats else _FROZEN_HOURS
        has_varied = len(earlier) >= DAY and np.mean(np.abs(np.diff(earlier)) > SAME_KWH) > 1.5 / DAY
        if end - first >= needed and has_varied and kwh[first] > 2 * resolution_of(earlier):
            what = (
                f"is frozen at {kwh[first]:.3g} kWh an hour from {review.when(start + first)}, "
                "so those hours count as missing: check its sensor."
            )
            review.set_aside(channel.name, start + first, start + end, start + first + needed, "frozen", what)
