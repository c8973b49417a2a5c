"""This module finds the meter that is late or the wrong way round when a home's meters do not add up.

Each such fault has a repair. A repair is applied on the days on which it makes the imbalance vanish.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import Bools, Floats, Ints
from hems_forecast.metering.balance import DRAINS, SUPPLIES, Balance
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.metered import Role
from hems_forecast.metering.trust.review import DAYLIGHT, Review, spans
from hems_forecast.metering.trust.verdict import Fault

_METERS: tuple[tuple[Role, ...], ...] = (
    ("grid_import", "grid_export"),
    ("solar",),
    ("battery_charge", "battery_discharge"),
)
_HOURS_LATE = (1, 2, 3)
_CLEAR_KWH = 0.1  # A day's imbalance must be above this to tell anything.
_LEFT_SHARE = {"late": 0.2, "reversed": 0.02}  # A repair may leave this much of a day's imbalance.
_DAYS_TO_BE_SURE = 3
_CLOSE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class _Repair:
    channels: list[Channel]
    kind: Fault
    what: str


def repair_imbalance(review: Review) -> None:
    balance = review.balance
    if balance is None or np.count_nonzero(balance.shortfall > 0) < _DAYS_TO_BE_SURE:
        return
    day = review.calendar.day_number(balance.hours)
    day -= day[0]
    # Panels without a meter make more leave the home by day than came in, and that is no meter's fault.
    is_dark = ~np.isin(review.calendar.hour_of_day(balance.hours), DAYLIGHT)
    counts = is_dark | bool(balance.having("solar"))
    tried = [(repair, *_evidence(balance, repair, day, counts)) for repair in _repairs(balance)]
    most = max(np.count_nonzero(cured) for _, cured, _ in tried)
    # Several delays may make the meters add up. The true one leaves no trace of the sun in the home's use.
    close = [one for one in tried if np.count_nonzero(one[1]) >= _CLOSE_SHARE * most]
    repair, cured, in_force = min(close, key=lambda one: _roughness(_mended(balance, one[0]), one[1][day]))
    for first, end in spans(in_force):
        if len(cured_days := first + np.flatnonzero(cured[first:end])) < _DAYS_TO_BE_SURE:
            continue
        hours = balance.hours[(day >= first) & (day < end)]
        found = balance.hours[day == cured_days[_DAYS_TO_BE_SURE - 1]][-1] + 1
        for repaired in repair.channels:
            own = review.channels[repaired.name]
            kwh = np.where(
                np.isin(own.series.hours, hours), repaired.series.at(own.series.hours), own.series.kwh
            )
            mended = replace(own, series=replace(own.series, kwh=kwh, quarters=repaired.series.quarters))
            review.revise(mended, hours[0], hours[-1] + 1, found, repair.kind, repair.what)


def _repairs(balance: Balance) -> Iterator[_Repair]:
    for roles in _METERS:
        channels = balance.having(*roles)
        for hours in _HOURS_LATE if channels else ():
            delay = "an hour" if hours == 1 else f"{hours} hours"
            what = f"is late: it books its energy {delay} after it flowed, so it is moved back."
            yield _Repair([_earlier(channel, hours) for channel in channels], "late", what)
        if len(channels) == 2 and channels[0].role != channels[1].role:
            swapped = [_named_as(*pair) for pair in (channels, channels[::-1])]
            yield _Repair(swapped, "reversed", "counts the wrong way round, so its directions are swapped.")


def _earlier(channel: Channel, hours: int) -> Channel:
    series, quarters = channel.series, channel.series.quarters
    moved = replace(
        series, start=series.start - hours, quarters=replace(quarters, start=quarters.start - hours)
    )
    return replace(channel, series=moved.between(series.start, series.end))


def _named_as(channel: Channel, other: Channel) -> Channel:
    return replace(channel, series=replace(other.series, name=channel.name))


def _evidence(balance: Balance, repair: _Repair, day: Ints, counts: Bools) -> tuple[Bools, Bools]:
    """Mark the days that the repair cures, and those on which it is in force.

    A day that tells nothing, such as a dull one, goes with the last day that did.
    """
    before, after = _by_day(day, counts * balance.shortfall, _mended(balance, repair).shortfall)
    cured = (before > _CLEAR_KWH) & (after < _LEFT_SHARE[repair.kind] * before)
    telling = cured | (after > np.maximum(before, _CLEAR_KWH))
    latest_telling = np.maximum.accumulate(np.where(telling, np.arange(len(cured)), np.argmax(telling)))
    return cured, cured[latest_telling]


def _mended(balance: Balance, repair: _Repair) -> Balance:
    repaired = {channel.name: channel for channel in repair.channels}
    return replace(balance, channels=[repaired.get(one.name, one) for one in balance.channels])


def _roughness(balance: Balance, hours: Bools) -> float:
    use = balance.kwh(*SUPPLIES) - balance.kwh(*DRAINS)
    return float(np.nansum(np.diff(use)[hours[1:]] ** 2) / max(hours.sum(), 1))


def _by_day(day: Ints, *shortfalls: Floats) -> list[Floats]:
    known = ~np.isnan(shortfalls).any(axis=0)
    return [np.bincount(day, np.where(known, shortfall, 0)).astype(float) for shortfall in shortfalls]
