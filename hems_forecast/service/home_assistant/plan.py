"""This module decides which statistics become which loads, from the Energy dashboard and the options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.metering.metered import Role
from hems_forecast.service.names import series_key
from hems_forecast.service.options import MAX_NAME_LENGTH, LoadOptions
from hems_forecast.service.source_api import Load
from hems_forecast.sources.home_assistant.dashboard import Dashboard, DashboardMeters, Device


@dataclass(frozen=True)
class Reading:
    """This statistic is stored under the key of its load."""

    statistic: str
    load: Load
    role: Role = "load"


@dataclass(frozen=True)
class StatisticChannel:
    statistic: str
    name: str
    role: Role
    needs_quarters: bool  # Only the household, its base load and solar are forecast by the quarter-hour.


@dataclass(frozen=True)
class ReadingPlan:
    household: Load
    home: DashboardMeters | None  # None if Home Assistant does not measure the household
    readings: tuple[Reading, ...]

    @property
    def loads(self) -> list[Load]:
        """List the loads to forecast. A meter with a role only feeds the service's own balance."""
        devices = [reading.load for reading in self.readings if reading.role == "load"]
        return [self.household, *devices] if self.home else devices

    @property
    def channels(self) -> list[StatisticChannel]:
        """List everything to read. The dashboard's own sources are stored under their statistics' ids."""
        home = self.home or DashboardMeters()
        meter = [StatisticChannel(home.meter, HOUSEHOLD, "load", True)] if home.meter else []
        flows = [StatisticChannel(one, one, role, True) for one, role in home.roles.items()]
        others = [
            StatisticChannel(one.statistic, one.load.key, one.role, one.role != "load" or one.load.deferrable)
            for one in self.readings
        ]
        return [*meter, *flows, *others]


def statistics_wanted(dashboard: Dashboard, configured: Sequence[LoadOptions]) -> set[str]:
    return {
        *(dashboard.home.statistics if dashboard.home else ()),
        *(device.statistic for device in dashboard.devices),
        *(_statistic(load) for load in configured if load.entity),
    }


def make_plan(
    dashboard: Dashboard, configured: Sequence[LoadOptions], titles: Mapping[str, str]
) -> ReadingPlan:
    """`titles` are Home Assistant's names by statistic. A load in the options replaces its device."""
    chosen = [Reading(_statistic(load), Load.of(load), load.role) for load in configured if load.entity]
    household, home = Load(HOUSEHOLD), dashboard.home
    if any(load.is_grid for load in configured):
        home = None
    for reading in chosen:
        if reading.load.key == HOUSEHOLD:
            panels = dashboard.home.solar if dashboard.home else ()
            household = replace(reading.load, name=HOUSEHOLD)
            home = DashboardMeters(meter=reading.statistic, solar=panels if home else ())
    taken = {reading.statistic for reading in chosen}
    devices = [device for device in dashboard.devices if device.statistic not in taken]
    readings = [reading for reading in chosen if reading.load.key != HOUSEHOLD]
    names = _distinct_names(devices, titles, {HOUSEHOLD, BASE_LOAD, *(one.load.key for one in readings)})
    readings += [Reading(device.statistic, Load(names[device.statistic])) for device in devices]
    return ReadingPlan(household, home, _nested(readings, dashboard.devices))


def _statistic(load: LoadOptions) -> str:
    return (load.entity or "").strip().lower()


def _distinct_names(devices: Sequence[Device], titles: Mapping[str, str], taken: set[str]) -> dict[str, str]:
    """Two devices of one name would be one series. Their order on the dashboard must not decide."""
    names = {}
    for device in sorted(devices, key=lambda device: device.statistic):
        name = _one_line(device.name) or _one_line(titles.get(device.statistic)) or device.statistic
        while series_key(name) in taken:
            name = f"{name} ({device.statistic})"
        taken.add(series_key(name))
        names[device.statistic] = name
    return names


def _one_line(text: str | None) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text or "")
    return " ".join(printable.split())[:MAX_NAME_LENGTH]


def _nested(readings: Sequence[Reading], devices: Sequence[Device]) -> tuple[Reading, ...]:
    names = {reading.statistic: reading.load.name for reading in readings if reading.role == "load"}
    parents = {device.statistic: names.get(device.parent or "") for device in devices}
    return tuple(
        replace(reading, load=replace(reading.load, parent=parents.get(reading.statistic)))
        for reading in readings
    )
