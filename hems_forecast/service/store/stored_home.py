"""This module works out the home's series from the store.

Readings lie in three layers, and each is judged and balanced by itself. The meters that are set up now
stand first. Imported files fill what those lack. Readings from a source that a load no longer has, and
the household as earlier meters gave it, fill the rest.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Hour
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.home_energy import HomeEnergy, filled, home_energy
from hems_forecast.metering.metered import Metered, Role, export_name
from hems_forecast.service.options import LoadOptions
from hems_forecast.service.store.readings import Source

# A file has one channel for each role. No load's key holds a slash.
FILE_FLOWS: dict[str, Role] = {f"/{role}": role for role in get_args(Role) if role != "load"}

_LIVE_SOURCES: tuple[Source, ...] = ("mqtt", "home_assistant")


@dataclass(frozen=True)
class LiveChannel:
    """This is a meter that is set up now, and where its readings are stored."""

    source: Source
    name: str
    role: Role


def live_channels(configured: Sequence[LoadOptions], reported: Sequence[Sequence[str]]) -> list[LiveChannel]:
    """List the options' meters, then the `(name, role)` pairs from Home Assistant that have other names."""
    channels = {}
    for load in configured:
        source: Source = "mqtt" if load.topic else "home_assistant"
        channels[load.key] = LiveChannel(source, load.key, load.role)
        if load.role == "grid":
            channels[export_name(load.key)] = LiveChannel(source, export_name(load.key), "grid_export")
    for name, role in reported:
        channels.setdefault(name, LiveChannel("home_assistant", name, role))  # type: ignore[arg-type]
    return list(channels.values())


class StoredHome:
    """It remembers each layer's result, so that only a layer whose readings changed is judged again."""

    def __init__(self, read: Callable[[Source, str], list[Metered]]) -> None:
        self._read = read
        self._judged: dict[str, tuple[object, HomeEnergy]] = {}

    def energy(
        self,
        keys: Collection[str],
        live: Sequence[LiveChannel],
        calendar: Calendar,
        now: Hour,
        apart: Collection[str] = (),
    ) -> HomeEnergy:
        """Give a series for each of `keys` that has readings, from the hours that ended by `now`."""
        in_use = {(one.source, one.name) for one in live}
        layers = {
            "live": [one for one in live if one.role != "load" or one.name in keys],
            "file": [
                LiveChannel("file", name, FILE_FLOWS.get(name, "load")) for name in (*keys, *FILE_FLOWS)
            ],
            "earlier": [
                LiveChannel(source, key, "load")
                for key in keys
                for source in _LIVE_SOURCES
                if (source, key) not in in_use
            ],
        }
        metered, imported, earlier = (self._layer(*layer, calendar, now, apart) for layer in layers.items())
        if not (imported.loads or imported.solar or earlier.loads):
            return metered
        loads = {series.name: series for series in metered.loads}
        for series in imported.loads:
            own = loads.get(series.name)
            loads[series.name] = (
                filled(own, series, metered.partial_hours.get(series.name)) if own else series
            )
        for series in earlier.loads:
            own = loads.get(series.name)
            loads[series.name] = filled(own, _without_revised_hours(series, own)) if own else series
        solar = filled(metered.solar, imported.solar) if metered.solar and imported.solar else None
        return replace(
            metered,
            loads=sorted(loads.values(), key=lambda series: series.name != HOUSEHOLD),
            solar=solar or metered.solar or imported.solar,
            verdicts=[*metered.verdicts, *imported.verdicts, *earlier.verdicts],
        )

    def _layer(
        self,
        layer: str,
        channels: Sequence[LiveChannel],
        calendar: Calendar,
        now: Hour,
        apart: Collection[str],
    ) -> HomeEnergy:
        stored = [(run, one.role) for one in channels for run in self._read(one.source, one.name)]
        until = min(now, max((run.end for run, _ in stored), default=now))
        basis = (stored, calendar, until, set(apart))
        if layer not in self._judged or self._judged[layer][0] != basis:
            self._judged.pop(layer, None)  # The old result's memory is freed before the new one needs it.
            runs = [replace(run, role=role).between(0, until) for run, role in stored]
            self._judged[layer] = basis, home_energy(runs, calendar, apart=apart, has_power=layer != "file")
        return self._judged[layer][1]


def _without_revised_hours(earlier: LoadSeries, own: LoadSeries) -> LoadSeries:
    """An hour that was set aside must not come back from an older figure that rests on the same reading."""
    if not own.revisions:
        return earlier
    return replace(earlier, kwh=np.where(np.isin(earlier.hours, own.revisions.hours), np.nan, earlier.kwh))
