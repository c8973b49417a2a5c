"""This module works out the home's own use from the meters around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.quarters import NO_QUARTERS, Quarters
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.metered import Role

SUPPLIES: tuple[Role, ...] = ("grid_import", "solar", "battery_discharge")
DRAINS: tuple[Role, ...] = ("grid_export", "battery_charge")
IDLE_KWH = 0.02

_SLACK_KWH, _SLACK_SHARE = 0.05, 0.1
_OUTSIDE_SHARE = 0.5  # A load has its own supply if the home's meter misses this much of its energy.
_IDLE_DAYS = 7
_PANELS_RAN_KWH = 1.0


def slack(kwh: Floats) -> Floats:
    """Two meters never agree exactly, and they do not turn the hour at the same moment."""
    return _SLACK_KWH + _SLACK_SHARE * kwh


@dataclass(frozen=True, eq=False)
class Balance:
    """The balance lays the grid, solar and battery meters side by side, on the main meters' hours."""

    hours: Ints
    channels: list[Channel]  # Each covers exactly `hours`.

    @classmethod
    def of(cls, channels: Sequence[Channel]) -> Balance | None:
        """Give None for a home with neither a grid meter nor, off the grid, a battery."""
        if not (main := _main_meters(channels)):
            return None
        start, end = min(one.series.start for one in main), max(one.series.end for one in main)
        flows = [one for one in channels if one.role != "load" and len(one.series.kwh)]
        return cls(
            np.arange(start, end), [replace(one, series=one.series.between(start, end)) for one in flows]
        )

    def having(self, *roles: Role) -> list[Channel]:
        return [channel for channel in self.channels if channel.role in roles]

    def kwh(self, *roles: Role) -> Floats:
        return sum((channel.series.kwh for channel in self.having(*roles)), np.zeros(len(self.hours)))

    @property
    def lacks_solar(self) -> bool:
        """The home exports, but no meter shows where that energy comes from."""
        return not self.having("solar") and bool(np.nansum(self.kwh("grid_export")) > 0)

    @property
    def shortfall(self) -> Floats:
        """This is how much more energy left the home than came in, beyond what meters may differ by."""
        left = self.kwh(*DRAINS)
        return np.maximum(left - self.kwh(*SUPPLIES) - slack(left), 0)

    @property
    def nothing_flows(self) -> Bools:
        return self.kwh(*SUPPLIES, *DRAINS) == 0

    def household(self) -> LoadSeries:
        """Give what came in less what went out. Export is left out if its source is not metered."""
        is_import_only = self.lacks_solar and not self.having("battery_discharge")
        drains = self.having("battery_charge") if is_import_only else self.having(*DRAINS)
        return combined(
            HOUSEHOLD, [one.series for one in self.having(*SUPPLIES)], [one.series for one in drains]
        )

    def total(self, name: str, role: Role) -> LoadSeries | None:
        """Add up the meters of one role, such as the two tariffs of the import."""
        parts = [channel.series for channel in self.having(role)]
        return combined(name, parts) if parts else None


def with_idle_hours(channels: Sequence[Channel]) -> list[Channel]:
    """Give each grid, solar and battery meter a zero for the hours in which it had nothing to count.

    Inverters sleep at night, and meters are added and retired. If all such hours were missing, the
    balance would have few left. A meter that has never reported is left out.
    """
    flows = [one for one in channels if one.role != "load" and one.series.measured_hours]
    main = _main_meters(flows)
    if len(flows) > len(main) or len(main) > 1:
        start, end = min(one.series.start for one in flows), max(one.series.end for one in flows)
        hours = np.arange(start, end)
        # Idle meters alone say nothing, so the main ones stay missing where none of them was read.
        is_read = np.any([~np.isnan(one.series.at(hours)) for one in main], axis=0)
        flows = [
            _zeroed(one, hours, _is_idle(one, flows, hours) & (is_read if one in main else True))
            for one in flows
        ]
    return [*flows, *(one for one in channels if one.role == "load")]


def combined(name: str, added: Sequence[LoadSeries], subtracted: Sequence[LoadSeries] = ()) -> LoadSeries:
    """Add and subtract series over the hours of the first, by the hour and by the quarter.

    An hour is missing if any series lacks it, or if the result is well below zero.
    """
    first = added[0]
    if len(added) == 1 and not subtracted:
        return replace(first, name=name)
    hours = first.hours
    more, less = (sum((one.at(hours) for one in side), np.zeros(len(hours))) for side in (added, subtracted))
    kwh = np.where(less - more > slack(less), np.nan, np.maximum(more - less, 0))
    return LoadSeries(name, first.start, kwh, first.home, first.kind, _quarters(added, subtracted))


def base_load(whole: LoadSeries, deferrable: Sequence[LoadSeries]) -> tuple[LoadSeries, list[str]]:
    """Give the household without its deferrable loads, and warnings for the user."""
    inside = [load for load in deferrable if is_inside(load.at(whole.hours), whole.kwh)]
    warnings = [
        f"{load.name} uses more than the whole household, so it is not subtracted from {BASE_LOAD}: "
        "check its unit, or unmark it as deferrable if it has a supply of its own."
        for load in deferrable
        if load not in inside
    ]
    return combined(BASE_LOAD, [whole], [load for load in inside if load.measured_hours]), warnings


def is_inside(kwh: Floats, in_home: Floats) -> bool:
    """Tell whether the home's meter shows most of a load's energy."""
    running = (kwh > _SLACK_KWH) & ~np.isnan(in_home)
    exceeds = running & (kwh - in_home > slack(kwh))
    return bool(kwh[exceeds].sum() <= _OUTSIDE_SHARE * kwh[running].sum())


def _main_meters(channels: Sequence[Channel]) -> list[Channel]:
    read = [one for one in channels if one.role in SUPPLIES and len(one.series.kwh)]
    is_off_grid = any(one.role == "battery_discharge" for one in read)
    return [one for one in read if one.role == "grid_import"] or (read if is_off_grid else [])


def _is_idle(channel: Channel, flows: Sequence[Channel], hours: Ints) -> Bools:
    """A silent meter is idle if it counted nothing at that time of day in the week before."""
    busy = np.concatenate([np.zeros(_IDLE_DAYS * DAY, bool), channel.series.at(hours) > IDLE_KWH])
    idle = ~np.any([busy[day * DAY : day * DAY + len(hours)] for day in range(_IDLE_DAYS)], axis=0)
    own = channel.series.trimmed()
    peers = [one.series.trimmed() for one in flows if one.role == channel.role and one is not channel]
    if any(peer.start >= max(own.end - DAY, own.start + 1) for peer in peers):  # It has been replaced.
        idle |= hours >= own.end
    if channel.role != "solar":  # On its first day, all that is known is whether it has counted at all.
        has_counted = np.logical_or.accumulate(busy[_IDLE_DAYS * DAY :])
        return idle & ~(has_counted & (hours < own.start + DAY))
    before = hours < min(one.start for one in (own, *peers))
    exported = sum(np.nansum(one.series.at(hours[before])) for one in flows if one.role == "grid_export")
    return idle & ~(before & (exported > _PANELS_RAN_KWH))  # The panels may be older than their meter.


def _zeroed(channel: Channel, hours: Ints, idle: Bools) -> Channel:
    kwh = channel.series.at(hours)
    kwh[np.isnan(kwh) & idle] = 0
    return replace(channel, series=replace(channel.series, start=int(hours[0]), kwh=kwh))


def _quarters(added: Sequence[LoadSeries], subtracted: Sequence[LoadSeries]) -> Quarters:
    """An hour is as coarse as the coarsest meter that counted something in it."""
    if not (fine := [one.quarters for one in (*added, *subtracted) if len(one.quarters.shares)]):
        return NO_QUARTERS
    hours = np.arange(min(one.start for one in fine), max(one.start + len(one.shares) for one in fine))
    kwh, steps = np.zeros((len(hours), 4)), np.full(len(hours), 15)
    for sign, side in ((1, added), (-1, subtracted)):
        for series in side:
            (shares, own_steps), energy = series.quarters.at(hours), series.at(hours)
            kwh += sign * shares * energy[:, None]
            steps = np.maximum(steps, np.where(energy > IDLE_KWH, own_steps, 15))
    finest = np.min([one.at(hours)[1] for one in fine], axis=0)
    return Quarters.of(int(hours[0]), np.maximum(kwh, 0), np.maximum(steps, finest))
