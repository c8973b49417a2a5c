"""This module finds single hours of energy that nobody used or made.

A real new load, such as a car's first charge, lasts or shows on another meter. A leap does neither.
"""

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.balance import DRAINS, SUPPLIES
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.trust.review import Review, highest_before, shifted

_CHARGER_KWH = 11.5  # The usual three-phase car charger may appear in any home without notice.
TWO_FAST_CHARGERS_KWH = 45
SMALLEST_LEAP_KWH = 2
_SMALLEST_SOLAR_LEAP_KWH = 0.5
_CONFIRMING_SHARE = 0.5


def find_leaps(review: Review) -> None:
    """Judge the meters of the whole home. The meters on the other side of each may confirm an hour."""
    own = [one for one in review.having("load") if one.name == HOUSEHOLD]
    for channel in [*own, *review.having(*SUPPLIES, *DRAINS)]:
        if channel.role == "solar":
            suspect, witnesses = _solar_leaps(review, channel), review.having(*DRAINS)
        elif channel.role in DRAINS:
            suspect, witnesses = lone_leaps(review, channel), review.having(*SUPPLIES)
        else:
            suspect, witnesses = lone_leaps(review, channel), review.devices + review.having(*DRAINS)
        hours = channel.series.hours[suspect]
        shown = sum((np.nan_to_num(one.series.at(hours)) for one in witnesses), np.zeros(len(hours)))
        for hour in hours[shown < _CONFIRMING_SHARE * channel.series.kwh[suspect]].tolist():
            set_leap_aside(review, channel, hour, "far beyond what it has shown before")


def set_leap_aside(review: Review, channel: Channel, hour: int, because: str) -> None:
    kwh = channel.series.kwh[hour - channel.series.start]
    what = f"leapt by {kwh:,.1f} kWh at {review.when(hour)}, {because}, so that hour counts as missing."
    review.set_aside(channel.name, hour, hour + 1, hour + 1, "leap", what)


def lone_leaps(review: Review, channel: Channel) -> Bools:
    """Mark the hours far above both their neighbours and anything that this meter has kept up before."""
    kwh = channel.series.kwh
    if not np.any(kwh > SMALLEST_LEAP_KWH):
        return np.zeros(len(kwh), bool)
    kept_up, beside = _kept_up(kwh), _beside(kwh)
    shown = np.maximum(kept_up, beside)
    has_a_day = np.cumsum(~np.isnan(kwh)) > DAY
    leaps = (kwh > np.maximum(1.5 * shown + _CHARGER_KWH, 2 * shown)) & (has_a_day | (beside > 0))
    leaps |= has_a_day & (kwh > 3 * kept_up + TWO_FAST_CHARGERS_KWH)
    if (smaller := has_a_day & (kwh > 2 * shown + SMALLEST_LEAP_KWH)).any():
        leaps |= smaller & _is_the_day_again(review, channel, beside)
    return leaps


def _solar_leaps(review: Review, channel: Channel) -> Bools:
    """Sunshine comes and goes over hours, so a lone hour needs less to be doubted than for a load."""
    kwh, beside = channel.series.kwh, _beside(channel.series.kwh)
    lone = kwh > 2 * beside + _SMALLEST_SOLAR_LEAP_KWH
    if not lone.any():
        return lone
    kept_up = _kept_up(kwh)
    is_too_high = (kept_up > 0) & (kwh > 2 * kept_up + _SMALLEST_SOLAR_LEAP_KWH)
    is_past_its_peak = shifted(kwh, 1, 0) <= shifted(kwh, 3, 0) / 2
    return lone & (is_too_high | (is_past_its_peak & _is_the_day_again(review, channel, beside)))


def _is_the_day_again(review: Review, channel: Channel, beside: Floats) -> Bools:
    """A daily counter that dips and returns books all of the day so far a second time."""
    kwh = np.nan_to_num(channel.series.kwh)
    day = review.calendar.day_number(channel.series.hours)
    before = np.cumsum(kwh) - kwh
    so_far = before - before[np.searchsorted(day, day)]
    return (kwh >= 0.95 * so_far) & (kwh <= 1.05 * so_far + 1.5 * beside) & (so_far > 2 * beside)


def _kept_up(kwh: Floats) -> Floats:
    """Give the highest load that had lasted two hours. Lone leaps, however many, do not raise it."""
    return highest_before(np.minimum(kwh, shifted(kwh, 1)))


def _beside(kwh: Floats) -> Floats:
    return np.nan_to_num(np.fmax(shifted(kwh, 1), shifted(kwh, -1)))
