"""The household's use from the meters on the Energy dashboard."""

from collections.abc import Mapping

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.metering import balance
from hems_forecast.sources.home_assistant.dashboard import Home
from hems_forecast.sources.home_assistant.energy import signed, used, with_idle_hours
from hems_forecast.sources.home_assistant.statistics import Rows

_TOLERATED_SHARE = 0.05  # of hours that do not balance


def household_kwh(home: Home, rows: Mapping[str, Rows]) -> tuple[Floats, list[str]]:
    """A whole-house meter, and the balance of the others for the time before it; with warnings."""
    if not home.meter:
        return _balanced(home, rows)
    own = rows[home.meter]
    if not home.supplies:
        return used(own), []
    has_begun = np.logical_or.accumulate(~np.isnan(own.kwh))
    return np.where(has_begun, used(own), _balanced(home, rows)[0]), []


def _balanced(home: Home, rows: Mapping[str, Rows]) -> tuple[Floats, list[str]]:
    # With solar panels and no export meter, an import that runs backwards is the export.
    net = home.imports if home.solar and not home.exports else ()
    read = {one: (signed if one in net else used)(rows[one]) for one in (*home.supplies, *home.drains)}
    flows = {one: with_idle_hours(rows[one], kwh) for one, kwh in read.items()}
    supplies = [np.maximum(flows[one], 0) for one in home.supplies]
    drains = [flows[one] for one in home.drains] + [np.maximum(-flows[one], 0) for one in net]
    derived = balance.household(_as_series(supplies), _as_series(drains))
    # Idle meters alone say nothing: a main one must have been read.
    anchored = np.any([~np.isnan(read[one]) for one in home.imports or home.supplies], axis=0)
    kwh = np.where(anchored, derived.series.kwh, np.nan)
    complete = anchored & ~np.isnan(list(flows.values())).any(axis=0)
    is_off = np.isnan(kwh[complete]).sum() > _TOLERATED_SHARE * complete.sum()
    return kwh, derived.warnings if is_off else []


def _as_series(flows: list[Floats]) -> list[LoadSeries]:
    return [LoadSeries("flow", 0, kwh) for kwh in flows]
