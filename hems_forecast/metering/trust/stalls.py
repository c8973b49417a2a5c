"""This module finds a main meter whose count stands still. A whole home never uses exactly nothing."""

import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Bools, Floats
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.balance import SUPPLIES
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.trust.review import DAYLIGHT, Review, spans

_RESOLUTIONS = (1.0, 0.5, 0.25, 0.1, 0.05)
_LEAST_KW = 0.04  # Hardly any home draws less, so a coarse counter moves at least this fast.
_NEARLY_NOTHING_KWH, _NEARLY_NOTHING_HOURS = 0.012, 3
_NEARLY_EMPTY_KWH, _LONGEST_REST_HOURS = 0.15, 12
_VACANT_KWH, _FOR_GOOD = 0.06, 10**6
_DOUBTED_HOURS, _POWER_CUT_HOURS = 5 * DAY, 2
_LUMPS_IN_A_ROW = 4
_ORDINARY_KWH = 1.0  # An hour up to this is no sign of catching up.


def find_stalls(review: Review) -> None:
    if own := review.channels.get(HOUSEHOLD):
        _stalled_home(review, own, own.series.kwh, own.series.kwh == 0, may_have_panels=True)
    balance = review.balance
    if balance and (imports := balance.having("grid_import")) and (is_empty := balance.nothing_flows).any():
        # Of two tariffs, or of an old and a new meter, the one that counted last has stopped.
        before = slice(np.flatnonzero(is_empty)[-1])
        latest = max(imports, key=lambda one: np.flatnonzero(one.series.kwh[before] > 0).max(initial=-1))
        all_imports, use = latest.with_kwh(balance.kwh("grid_import")), balance.kwh(*SUPPLIES)
        _stalled_home(review, all_imports, use, is_empty, may_have_panels=not balance.having("solar"))


def _stalled_home(
    review: Review, meter: Channel, use: Floats, is_empty: Bools, may_have_panels: bool
) -> None:
    """Judge each run of zeros in the main meter that holds hours in which the home seems to use nothing."""
    if not is_empty.any():
        return
    kwh, start = meter.series.kwh, meter.series.start
    is_daylight = np.isin(review.calendar.hour_of_day(meter.series.hours), DAYLIGHT)
    daylight_runs: list[int] = []
    for first, end in spans(kwh == 0):
        if not len(empty := first + np.flatnonzero(is_empty[first:end])):
            continue
        earlier = slice(max(first - 4 * WEEK, 0), first)
        if not (review.has_power or _was_a_home(use[earlier]) or _comes_in_lumps(kwh, first, end)):
            continue
        resolution = resolution_of(kwh[earlier])
        tolerated = max(int(resolution / _LEAST_KW), _hours_of_rest(use[earlier], review.has_power))
        is_believed = len(empty) <= tolerated
        if not is_daylight[empty].all():
            daylight_runs.clear()
        elif may_have_panels:  # Panels without a meter cover the home by day, again and again.
            is_believed |= len(daylight_runs) >= 2 and DAY < first - daylight_runs[-2] < 2 * WEEK
            daylight_runs.append(first)
        caught_up = catches_up(kwh, first, end) and kwh[end] > max(2 * resolution, _ORDINARY_KWH)
        if not (caught_up or is_believed or review.has_power) and len(empty) > _DOUBTED_HOURS:
            what = (
                f"shows nothing from {review.when(start + first)} on. Either it has stopped or the home is "
                f"switched off, so its zeros are believed only after {_DOUBTED_HOURS // DAY} days."
            )
            found = start + empty[tolerated] + 1
            review.set_aside(meter.name, start + first, start + empty[_DOUBTED_HOURS], found, "stalled", what)
        elif caught_up or not is_believed:
            set_stall_aside(review, meter, first, end, end if is_believed else empty[tolerated], "")
            _stood_still_with_it(review, meter, start + first, start + end)


def set_stall_aside(
    review: Review, meter: Channel, first: int, end: int, proved_by: int, despite: str
) -> None:
    """Set a run of zeros aside. `first`, `end` and `proved_by` count from the start of `meter`."""
    kwh, start = meter.series.kwh, meter.series.start
    since = f"{review.when(start + first)} {despite}".strip()
    is_habit = any(one.channel == meter.name and one.end == start + first for one in review.verdicts[-9:])
    if catches_up(kwh, first, end) or (is_habit and end < len(kwh)):
        what = f"stood still from {since} and booked the energy late, so those hours count as missing."
    elif end < len(kwh):
        what = f"stood still from {since}, so those hours count as missing."
    else:
        what = f"has stood still since {since}, so those hours count as missing: check its reader."
    # The hour in which it moves again holds either a part of its energy or the arrears.
    review.set_aside(
        meter.name, start + first, start + min(end + 1, len(kwh)), start + proved_by + 1, "stalled", what
    )


def _stood_still_with_it(review: Review, main: Channel, start: int, end: int) -> None:
    """A device may well use nothing. Its zeros are false only if every meter in the home stood still."""
    others = [one for one in review.channels.values() if one.name != main.name]
    hours, verdict = np.arange(start, end), review.verdicts[-1]
    if any(np.any(one.series.at(hours) > 0) for one in others):
        return
    for one in others:
        if np.any(one.series.at(hours) == 0):
            what = f"stood still with the home's from {review.when(start)}, so those hours count as missing."
            review.set_aside(one.name, start, verdict.end, verdict.found, "stalled", what)


def catches_up(kwh: Floats, first: int, end: int) -> bool:
    """The hour after the zeros holds at least half of the energy that they usually would."""
    earlier = kwh[max(first - WEEK, 0) : first]
    usual = np.nanmean(earlier) if np.any(earlier > 0) else 0.0
    return end < len(kwh) and bool(kwh[end] > usual * (end - first + 3) / 2)


def _was_a_home(use: Floats) -> bool:
    """A file's only load counts as the household, but it may be a charger, which is mostly off."""
    known = use[~np.isnan(use)]
    return bool(np.any(np.diff(np.flatnonzero(np.r_[True, known == 0, True])) > DAY))


def _comes_in_lumps(kwh: Floats, first: int, end: int) -> bool:
    """Energy has arrived in single hours, at the same interval of under a day, several times in a row."""
    period = end - first + 1
    recent = kwh[max(end + 1 - _LUMPS_IN_A_ROW * period, 0) : end + 1]
    is_regular = np.array_equal(recent > 0, np.tile(np.arange(period) == period - 1, _LUMPS_IN_A_ROW))
    return period < DAY and is_regular


def resolution_of(kwh: Floats) -> float:
    """Give the step of a counter that is too coarse to move in every hour, or else zero."""
    used = kwh[kwh > 0]
    if len(used) and not np.ptp(used) and not np.any(kwh == 0):
        return 0.0
    is_whole = (np.abs(used / step - np.round(used / step)) < 1e-3 for step in _RESOLUTIONS)
    fits = (step for step, whole in zip(_RESOLUTIONS, is_whole, strict=True) if len(used) and whole.all())
    return next(fits, 0.0)


def _hours_of_rest(use: Floats, has_power: bool) -> int:
    """Give the hours for which a home that has used `use` so far can really draw nothing.

    One in which only a fridge runs rests between its cycles, and a vacant one may be switched off.
    """
    last_day = use[-DAY:][~np.isnan(use[-DAY:])]
    level = last_day.mean() if np.any(last_day > 0) else np.inf
    if level < _VACANT_KWH and len(last_day) == DAY and not has_power:
        return _FOR_GOOD
    is_nearly_empty = level < _NEARLY_EMPTY_KWH
    is_used_to_it = np.sum((use > 0) & (use < _NEARLY_NOTHING_KWH)) >= _NEARLY_NOTHING_HOURS
    if is_nearly_empty or is_used_to_it:
        return _LONGEST_REST_HOURS
    return 0 if has_power else _POWER_CUT_HOURS
