"""This module holds a home's channels while the rules judge them, and what the rules have in common."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Bools, Floats, Hour, start_of
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.balance import Balance
from hems_forecast.metering.channel import Channel
from hems_forecast.metering.metered import Role
from hems_forecast.metering.trust.verdict import Fault, Verdict

DAYLIGHT = range(5, 21)  # Panels may yield in these local hours.

_ROLE_WORDS: dict[Role, str] = {
    "grid": "grid",
    "grid_import": "grid",
    "grid_export": "export",
    "solar": "solar",
    "battery_charge": "battery",
    "battery_discharge": "battery",
}


class Review:
    """Each rule reads the channels as the earlier rules left them, and adds its verdicts."""

    def __init__(
        self, channels: Sequence[Channel], calendar: Calendar, apart: Collection[str], has_power: bool
    ) -> None:
        self.channels = {channel.name: channel for channel in channels}
        self.calendar, self.apart, self.has_power = calendar, apart, has_power
        self.verdicts: list[Verdict] = []

    @property
    def balance(self) -> Balance | None:
        return Balance.of(list(self.channels.values()))

    @property
    def devices(self) -> list[Channel]:
        return [one for one in self.having("load") if one.name != HOUSEHOLD]

    def having(self, *roles: Role) -> list[Channel]:
        return [one for one in self.channels.values() if one.role in roles and len(one.series.kwh)]

    def set_aside(self, name: str, start: Hour, end: Hour, found: Hour, kind: Fault, what: str) -> None:
        """Make a channel's hours missing. `what` ends a sentence that begins with the meter's name."""
        channel = self.channels[name]
        hours = channel.series.hours
        kwh = np.where((hours >= start) & (hours < end), np.nan, channel.series.kwh)
        self.revise(channel.with_kwh(kwh), start, end, found, kind, what)

    def revise(self, channel: Channel, start: Hour, end: Hour, found: Hour, kind: Fault, what: str) -> None:
        self.channels[channel.name] = channel
        sentence = f"{meter_title(channel.name, channel.role)} {what}"
        self.verdicts.append(Verdict(channel.name, int(start), int(end), int(found), kind, sentence))

    def when(self, hour: Hour) -> str:
        return f"{start_of(hour).astimezone(self.calendar.zone):%Y-%m-%d %H:%M}"


def meter_title(channel: str, role: Role) -> str:
    """Name a meter at the start of a sentence. A channel that starts with a slash has no name of its own."""
    if role == "load":
        return f"The meter of {channel}"
    name = channel.partition("/")[0]
    return f"The {_ROLE_WORDS[role]} meter" + (f" ({name})" if name else "")


def spans(mask: Bools) -> Iterator[tuple[int, int]]:
    """Give the first index of each unbroken run of true values, and the index after it."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def shifted(values: Floats, steps: int, fill: float = np.nan) -> Floats:
    """Move values later by `steps`, or earlier if that is negative."""
    moved = np.full(len(values), fill, dtype=np.float64)
    if 0 <= steps < len(values):
        moved[steps:] = values[: len(values) - steps]
    elif steps < 0:
        moved[:steps] = values[-steps:]
    return moved


def highest_before(values: Floats) -> Floats:
    """Give, for each hour, the highest of the earlier values, or zero."""
    return shifted(np.maximum.accumulate(np.nan_to_num(values)), 1, 0)
