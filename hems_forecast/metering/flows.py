"""This module works out the home's own use from the meters around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.quarters import NO_QUARTERS, Quarters
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries, SeriesKind
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.metered import Role

SUPPLIES: tuple[Role, ...] = ("grid_import", "solar", "battery_discharge")
DRAINS: tuple[Role, ...] = ("grid_export", "battery_charge")
IDLE_KWH = 0.02

_SLACK_KWH, _SLACK_SHARE = 0.05, 0.1
_OUTSIDE_SHARE = 0.5  # A load has its own supply if the home's meter misses this much of its energy.
_IDLE_DAYS = 7


def slack(kwh: Floats) -> Floats:
    """Two meters never agree exactly, and they do not turn the hour at the same moment."""
    return _SLACK_KWH + _SLACK_SHARE * kwh


@dataclass(frozen=True, eq=False)
class Balance:
    """The balance lays the grid, solar and battery meters side by side, on the main meters' hours."""

    hours: Ints
    channels: list[Channel]  # Each covers exactly `hours`, and is zero where its meter was idle.
    is_read: Bools  # Idle meters alone say nothing, so a main meter must have reported.

    @classmethod
    def of(cls, channels: Sequence[Channel]) -> Balance | None:
        """Give None for a home with neither a grid meter nor, off the grid, a battery."""
        flows = [one for one in channels if one.role != "load" and one.series.measured_hours]
        roles = {flow.role for flow in flows}
        if not roles & {"grid_import", "battery_discharge"}:
            return None
        main = [
            one for one in flows if one.role in (("grid_import",) if "grid_import" in roles else SUPPLIES)
        ]
        start, end = min(one.series.start for one in main), max(one.series.end for one in main)
        hours = np.arange(start, end)
        laid_out = [replace(flow, series=flow.series.between(start, end)) for flow in flows]
        is_read = np.any([~np.isnan(one.series.at(hours)) for one in main], axis=0)
        return cls(hours, [_zero_when_idle(flow) for flow in laid_out], is_read)

    def having(self, *roles: Role) -> list[Channel]:
        return [channel for channel in self.channels if channel.role in roles]

    def kwh(self, *roles: Role) -> Floats:
        return sum((channel.series.kwh for channel in self.having(*roles)), np.zeros(len(self.hours)))

    @property
    def lacks_solar(self) -> bool:
        """The home exports, but no meter shows where that energy comes from."""
        return not self.having("solar", "battery_discharge") and bool(np.nansum(self.kwh("grid_export")))

    @property
    def drains(self) -> tuple[Role, ...]:
        """Export is not subtracted when its source is not metered."""
        return ("battery_charge",) if self.lacks_solar else DRAINS

    @property
    def use(self) -> Floats:
        """This is what came in less what went out. It is negative where the meters disagree."""
        return np.where(self.is_read, self.kwh(*SUPPLIES) - self.kwh(*self.drains), np.nan)

    @property
    def impossible(self) -> Bools:
        """In these hours clearly more energy left the home than came in."""
        return -self.use > slack(self.kwh(*self.drains))

    def household(self) -> LoadSeries:
        added, subtracted = ([one.series for one in self.having(*side)] for side in (SUPPLIES, self.drains))
        whole = combined(HOUSEHOLD, added, subtracted)
        return replace(whole, kwh=np.where(self.is_read, whole.kwh, np.nan))

    def total(self, name: str, role: Role) -> LoadSeries | None:
        """Add up the meters of one role, such as the two tariffs of the import."""
        if not (parts := [channel.series for channel in self.having(role)]):
            return None
        total = combined(name, parts)
        return replace(total, kwh=np.where(self.is_read, total.kwh, np.nan))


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


def solar_of(channels: Sequence[Channel], balance: Balance | None, name: str) -> LoadSeries | None:
    """Add up what all panels made. The hours that an inverter slept through are zero."""
    if not (panels := [one for one in channels if one.role == "solar" and one.series.measured_hours]):
        return None
    start = min(one.series.start for one in panels)
    end = max(*(one.series.end for one in panels), int(balance.hours[-1]) + 1 if balance else start)
    parts = [_zero_when_idle(replace(one, series=one.series.between(start, end))).series for one in panels]
    return replace(combined(name, parts), kind=SeriesKind.SOLAR)


def base_load(whole: LoadSeries, deferrable: Sequence[LoadSeries]) -> tuple[LoadSeries, list[str]]:
    """Give the household without its deferrable loads, and warnings for the user."""
    inside = [load for load in deferrable if _is_inside(load, whole)]
    warnings = [
        f"{load.name} uses more than the whole household, so it is not subtracted from {BASE_LOAD}: "
        "check its unit, or unmark it as deferrable if it has a supply of its own."
        for load in deferrable
        if load not in inside
    ]
    return combined(BASE_LOAD, [whole], [load for load in inside if load.measured_hours]), warnings


def _is_inside(load: LoadSeries, whole: LoadSeries) -> bool:
    own = load.at(whole.hours)
    running = (own > _SLACK_KWH) & ~np.isnan(whole.kwh)
    exceeds = running & (own - whole.kwh > slack(own))
    return bool(own[exceeds].sum() <= _OUTSIDE_SHARE * own[running].sum())


def _zero_when_idle(channel: Channel) -> Channel:
    """A silent meter had nothing to count if it counted nothing at that time of day for a week.

    Inverters sleep at night, and meters are added and retired. If all such hours were missing, the
    balance would have few left.
    """
    kwh = channel.series.kwh
    if not np.isnan(kwh).any():
        return channel
    busy = np.concatenate([np.zeros(_IDLE_DAYS * DAY, bool), kwh > IDLE_KWH])
    was_busy = np.any([busy[day * DAY : day * DAY + len(kwh)] for day in range(_IDLE_DAYS)], axis=0)
    return channel.with_kwh(np.where(np.isnan(kwh) & ~was_busy, 0, kwh))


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
