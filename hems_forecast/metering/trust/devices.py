"""This module judges each device by the whole home: what a part uses must show in the whole."""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.metering.balance import is_inside, slack
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.trust.frozen import SAME_KWH
from hems_forecast.metering.trust.leaps import lone_leaps, set_leap_aside
from hems_forecast.metering.trust.review import Review, highest_before, shifted, spans
from hems_forecast.metering.trust.stalls import catches_up

_RUNNING_KWH = 0.05
_SMALLEST_LUMP_KWH = 0.3
_FROZEN_HOURS = 3
_PLAIN_TO_SEE_KWH = 2.5  # No ordinary hour is this far above the home's median, so one lump is proof.
_HABIT_DAYS, _HABIT_SHARE = 3, 0.2
_STALLED_HOURS = 3


def judge_devices(review: Review, whole: LoadSeries | None) -> None:
    """`whole` is the home's use, or None if no meter shows all of it."""
    for name in [device.name for device in review.devices]:
        hours = review.channels[name].series.hours
        in_home = whole.at(hours) if whole and name not in review.apart else np.full(len(hours), np.nan)
        _stalled(review, review.channels[name])
        if _exceeds(review.channels[name].series.kwh, in_home).any():
            _frozen(review, review.channels[name], in_home)
            _late(review, review.channels[name], in_home)
            _leapt(review, review.channels[name], in_home)
        device = review.channels[name]
        for hour in hours[lone_leaps(review, device) & ~(in_home >= device.series.kwh / 2)].tolist():
            set_leap_aside(review, device, hour, "or booked it late")


def _exceeds(kwh: Floats, in_home: Floats) -> Bools:
    return kwh - in_home > slack(kwh)


def _stalled(review: Review, device: Channel) -> None:
    """A load that is never off seemed to be, and then made up for it in one hour."""
    kwh, start = device.series.kwh, device.series.start
    record = kwh > 2 * highest_before(np.minimum(kwh, shifted(kwh, 1)))
    for end in np.flatnonzero(record & (shifted(kwh, 1) == 0) & (shifted(kwh, _STALLED_HOURS) == 0)).tolist():
        first = int(np.flatnonzero(kwh[:end] != 0).max(initial=-1)) + 1
        earlier = kwh[max(first - WEEK, 0) : first]
        earlier = earlier[~np.isnan(earlier)]
        is_never_off = len(earlier) >= DAY and np.mean(earlier > 0) > 0.9
        if is_never_off and end - first >= _STALLED_HOURS and catches_up(kwh, first, end):
            what = (
                f"stood still from {review.when(start + first)} and booked the energy late, "
                "so those hours count as missing."
            )
            review.set_aside(device.name, start + first, start + end + 1, start + end + 1, "stalled", what)


def _frozen(review: Review, device: Channel, in_home: Floats) -> None:
    """A steady pump is no fault. A steady figure that the whole home does not reach is one."""
    kwh, start = device.series.kwh, device.series.start
    exceeds = _exceeds(kwh, in_home)
    for second, end in spans((np.abs(kwh - shifted(kwh, 1)) < SAME_KWH) & (kwh > _RUNNING_KWH)):
        first = second - 1
        proof = first + np.flatnonzero(exceeds[first:end])
        if len(proof) >= _FROZEN_HOURS and is_inside(kwh[:first], in_home[:first]) and first >= DAY:
            what = (
                f"is frozen at {kwh[first]:.3g} kWh an hour from {review.when(start + first)}, more than the "
                "whole home used, so those hours count as missing: restart the device."
            )
            found = start + proof[_FROZEN_HOURS - 1] + 1
            review.set_aside(device.name, start + first, start + end, found, "frozen", what)


def _late(review: Review, device: Channel, in_home: Floats) -> None:
    """Move each lump back to the hours before it in which the whole home shows that energy."""
    kwh, start = device.series.kwh.copy(), device.series.start
    said = device.series.kwh
    lumps = np.flatnonzero(_exceeds(kwh, in_home) & (kwh - in_home > _SMALLEST_LUMP_KWH))
    for lump in lumps.tolist():
        day = slice(max(lump - DAY, 0), lump)
        others = in_home[day] - kwh[day]
        if np.count_nonzero(~np.isnan(others)) < DAY / 4:
            continue
        usual = np.nanmedian(others)
        excess = kwh[lump] - max(in_home[lump] - usual, 0)
        room = np.nan_to_num(np.maximum(others - np.fmax(usual, _without_it(said, in_home, day)), 0))
        room[room < 0.4 * room.max()] = 0
        # A home that shows far less than usual in that hour has panels without a meter.
        fits = room.sum() >= 0.75 * excess and in_home[lump] >= usual / 4
        if fits and (room.max() >= _PLAIN_TO_SEE_KWH <= excess or _is_habit(said, lumps, lump)):
            moved = _filling(room, excess)
            kwh[day] += moved
            kwh[lump] -= excess
            what = (
                "is late: it books its energy after it was used, so it is moved to where the home shows it."
            )
            first = start + day.start + int(np.flatnonzero(moved)[0])
            review.revise(device.with_kwh(kwh), first, start + lump + 1, start + lump + 1, "late", what)


def _without_it(kwh: Floats, in_home: Floats, day: slice) -> Floats:
    """Give the home's usual use in the hours of `day`, on recent days that the device booked nothing for.

    An evening peak that comes on those days too is not the device's.
    """
    earlier = [
        in_home[day.start - back : day.stop - back]
        for back in range(DAY, min(2 * WEEK, day.start) + 1, DAY)
        if np.all(kwh[day.start - back : day.stop - back + 1] < _SMALLEST_LUMP_KWH)
    ]
    return np.median(earlier, axis=0) if earlier else np.full(day.stop - day.start, np.nan)


def _is_habit(kwh: Floats, lumps: Ints, lump: int) -> bool:
    since = max(lump - 2 * WEEK, 0)
    recent = lumps[(lumps >= since) & (lumps <= lump)]
    return len(np.unique(recent // DAY)) >= _HABIT_DAYS and bool(
        kwh[recent].sum() > _HABIT_SHARE * np.nansum(kwh[since : lump + 1])
    )


def _filling(room: Floats, energy: float) -> Floats:
    """Spread `energy` over the hours with the most room, and over as few of them as will hold it."""
    order = np.argsort(-room, kind="stable")
    needed = order[: np.searchsorted(np.cumsum(room[order]), 0.9 * energy) + 1]
    moved = np.zeros(len(room))
    moved[needed] = room[needed] * energy / room[needed].sum()
    return moved


def _leapt(review: Review, device: Channel, in_home: Floats) -> None:
    """The hour is beyond the whole home's, and beyond all of the device's that the home has confirmed."""
    kwh = device.series.kwh
    around = np.fmax(in_home, np.fmax(shifted(in_home, 1), shifted(in_home, -1)))
    confirmed = highest_before(np.where(kwh <= in_home + slack(kwh), kwh, 0))
    exceeds = _exceeds(kwh, in_home)
    is_lone = exceeds & ~np.roll(exceeds, 1) & ~np.roll(exceeds, -1)
    leaps = is_lone & (kwh > 1.2 * around + _SMALLEST_LUMP_KWH) & (kwh > 1.5 * confirmed)
    # A device with a supply of its own, or the wrong unit, exceeds the home in most of its running hours.
    running = np.cumsum((kwh > 0) & ~np.isnan(in_home))
    for index in np.flatnonzero(leaps & (running > 2 * np.cumsum(exceeds))).tolist():
        set_leap_aside(review, device, device.series.start + index, "more than the whole home used")
