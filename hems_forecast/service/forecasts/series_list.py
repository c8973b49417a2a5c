"""This module decides which series are forecast, and gives the history of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.metering.balance import base_load
from hems_forecast.metering.home_energy import HomeEnergy
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.options import MAX_SERIES, LoadOptions
from hems_forecast.service.source_api import Load


@dataclass(frozen=True)
class Member:
    load: Load
    history: LoadSeries


@dataclass(frozen=True)
class SeriesList:
    members: list[Member]  # The household comes first.
    solar: LoadSeries | None
    verdicts: list[Verdict]
    warnings: list[str]


def loads_of(configured: Sequence[LoadOptions], reported: Sequence[Load]) -> list[Load]:
    """List the options' MQTT loads, and those from another source that have a name of their own."""
    own = [Load.of(load) for load in configured if load.topic and load.role == "load"]
    balanced = [Load(HOUSEHOLD)] if any(load.is_grid for load in configured) else []
    by_key: dict[str, Load] = {}
    for load in (*own, *balanced, *reported):
        by_key.setdefault(load.key, load)
    return sorted(by_key.values(), key=lambda load: load.key != HOUSEHOLD)


def series_list(loads: Sequence[Load], energy: HomeEnergy) -> SeriesList:
    """Pair each load with its history, and add the base load if a load is deferrable."""
    series, warnings = {one.name: one for one in energy.loads}, list(energy.warnings)
    members = {
        load.key: Member(load, series.get(load.key) or LoadSeries(load.key, 0, np.empty(0)))
        for load in loads[:MAX_SERIES]
    }
    if len(loads) > MAX_SERIES:
        warnings.append(f"Only the first {MAX_SERIES} of {len(loads)} loads are forecast: remove some.")
    whole = [members.pop(HOUSEHOLD)] if HOUSEHOLD in members else []
    if whole and (deferrable := [members[key].history for key in subtracted_keys(loads) if key in members]):
        base, problems = base_load(whole[0].history, deferrable)
        whole.append(Member(Load(BASE_LOAD, in_household=False, model=whole[0].load.model), base))
        warnings += problems
    solar = energy.solar if energy.solar and energy.solar.measured_hours else None
    return SeriesList([*whole, *members.values()], solar, energy.verdicts, warnings)


def subtracted_keys(loads: Sequence[Load]) -> list[str]:
    """List the loads that the base load leaves out. One inside another such load has gone with it."""
    outside = outside_keys(loads)
    return [
        load.key
        for load in loads
        if load.deferrable
        and load.key not in outside
        and not any(one.deferrable for one in _ancestors(load, loads))
    ]


def outside_keys(loads: Sequence[Load]) -> set[str]:
    """Give the loads that the household's meter does not count."""
    return {
        load.key for load in loads if not all(one.in_household for one in (load, *_ancestors(load, loads)))
    }


def _ancestors(load: Load, loads: Sequence[Load]) -> Iterator[Load]:
    unseen = {one.name: one for one in loads if one is not load} if load.parent else {}
    while load.parent in unseen:
        yield (load := unseen.pop(load.parent))
