"""Which series are forecast, and the history of each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.metering.home import home_series
from hems_forecast.metering.metered import export_name
from hems_forecast.service.options import MAX_SERIES, LoadOptions
from hems_forecast.service.source_api import Load


@dataclass(frozen=True)
class Member:
    load: Load
    history: LoadSeries


@dataclass(frozen=True)
class Roster:
    members: list[Member]  # the household first
    warnings: list[str]


def loads_of(configured: Sequence[LoadOptions], reported: Sequence[Load]) -> list[Load]:
    """The options' MQTT loads, and those from another source that have a name of their own."""
    own = [Load.of(load) for load in configured if load.topic and load.role == "load"]
    balanced = [Load(HOUSEHOLD)] if any(load.is_grid for load in configured) else []
    by_key: dict[str, Load] = {}
    for load in (*own, *balanced, *reported):
        by_key.setdefault(load.key, load)
    return sorted(by_key.values(), key=lambda load: load.key != HOUSEHOLD)


def muster(
    loads: Sequence[Load], configured: Sequence[LoadOptions], stored: Callable[[str], LoadSeries]
) -> Roster:
    by_key = {load.key: load for load in loads[:MAX_SERIES]}
    roles = {load.key: load.role for load in configured if load.role != "load"}
    exports = [export_name(key) for key, role in roles.items() if role == "grid"]
    subtracted = [key for key, load in by_key.items() if _is_subtracted(load, loads)]
    metered = [stored(key) for key in dict.fromkeys([*by_key, *roles, *exports])]
    series, warnings = home_series(metered, roles, subtracted)
    if len(loads) > MAX_SERIES:
        warnings.append(f"Only the first {MAX_SERIES} of {len(loads)} loads are forecast: remove some.")
    if HOUSEHOLD in by_key:
        by_key[BASE_LOAD] = Load(BASE_LOAD, in_household=False, model=by_key[HOUSEHOLD].model)
    return Roster([Member(by_key[one.name], one) for one in series], warnings)


def _is_subtracted(load: Load, loads: Sequence[Load]) -> bool:
    """A load inside another deferrable one has gone with it already."""
    above = list(_ancestors(load, loads))
    inside = all(one.in_household for one in (load, *above))
    return load.deferrable and inside and not any(one.deferrable for one in above)


def _ancestors(load: Load, loads: Sequence[Load]) -> Iterator[Load]:
    unseen = {one.name: one for one in loads if one is not load}
    while load.parent in unseen:
        yield (load := unseen.pop(load.parent))
