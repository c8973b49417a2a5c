"""This module reads what the Energy dashboard measures, in every shape that its preferences have had."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hems_forecast.metering.metered import Role
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.errors import CommandError

_FROM, _TO = "stat_energy_from", "stat_energy_to"
# Measured in total, a battery is seen from the home; measured by direction, from the battery.
_DISCHARGE = (_FROM,), ("stat_energy_to_home", "stat_energy_to_grid")
_CHARGE = (_TO,), ("stat_energy_from_grid", "stat_energy_from_solar")


@dataclass(frozen=True)
class DashboardMeters:
    """The household's use is worked out from these statistics."""

    meter: str | None = None  # This one measures the whole house.
    imports: tuple[str, ...] = ()
    exports: tuple[str, ...] = ()
    solar: tuple[str, ...] = ()
    discharge: tuple[str, ...] = ()
    charge: tuple[str, ...] = ()

    @property
    def roles(self) -> dict[str, Role]:
        """Give the role of each statistic but the whole-house meter."""
        by_role: dict[Role, tuple[str, ...]] = {
            "grid_import": self.imports,
            "grid_export": self.exports,
            "solar": self.solar,
            "battery_discharge": self.discharge,
            "battery_charge": self.charge,
        }
        return {statistic: role for role, statistics in by_role.items() for statistic in statistics}

    @property
    def statistics(self) -> tuple[str, ...]:
        return (*filter(None, [self.meter]), *self.roles)


@dataclass(frozen=True)
class Device:
    statistic: str
    name: str | None = None
    parent: str | None = None  # This statistic already counts the device.


@dataclass(frozen=True)
class Dashboard:
    home: DashboardMeters | None = None
    devices: tuple[Device, ...] = ()


def read_dashboard(core: Core) -> Dashboard:
    try:
        return parse_dashboard(core.call("energy/get_prefs"))
    except CommandError as error:
        if error.code in ("not_found", "unknown_command"):  # It was never set up, or is not loaded.
            return Dashboard()
        raise


def parse_dashboard(preferences: Mapping[str, Any]) -> Dashboard:
    devices = {
        entry["stat_consumption"]: Device(
            entry["stat_consumption"], entry.get("name"), entry.get("included_in_stat")
        )
        for entry in preferences.get("device_consumption") or []
    }
    home = _home(preferences.get("energy_sources") or [])
    return Dashboard(home if home.meter or home.imports or home.discharge else None, tuple(devices.values()))


def _home(sources: list[Mapping[str, Any]]) -> DashboardMeters:
    def of_type(kind: str) -> list[Mapping[str, Any]]:
        return [source for source in sources if source.get("type") == kind]

    grids = of_type("grid")
    # Until 2026.3 a grid held lists of flows.
    flows = [flow for grid in grids for side in ("flow_from", "flow_to") for flow in grid.get(side) or []]
    return DashboardMeters(
        meter=next(iter(_statistics(of_type("home"), [_TO])), None),
        imports=_statistics(grids + flows, [_FROM]),
        exports=_statistics(grids + flows, [_TO]),
        solar=_statistics(of_type("solar"), [_FROM]),
        discharge=_battery(of_type("battery"), *_DISCHARGE),
        charge=_battery(of_type("battery"), *_CHARGE),
    )


def _battery(
    batteries: list[Mapping[str, Any]], total: Iterable[str], directions: Iterable[str]
) -> tuple[str, ...]:
    found = [_statistics([battery], total) or _statistics([battery], directions) for battery in batteries]
    return tuple(dict.fromkeys(statistic for each in found for statistic in each))


def _statistics(entries: list[Mapping[str, Any]], keys: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(entry[key] for entry in entries for key in keys if entry.get(key)))
