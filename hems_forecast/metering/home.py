"""From everything that is metered in a home to the series worth forecasting."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.balance import Derived, base_load, household, with_nights
from hems_forecast.metering.metered import Role, export_name


def home_series(
    metered: Sequence[LoadSeries], roles: Mapping[str, Role], deferrable: Collection[str] = ()
) -> tuple[list[LoadSeries], list[str]]:
    """The household, its base load and the appliances; and warnings for the user.

    A series without a role is a load. The balance of the other roles gives the household in the
    hours for which it has no figure of its own.
    """
    roles = {**roles, **{export_name(name): "grid_export" for name in roles if roles[name] == "grid"}}
    loads = {series.name: series for series in metered if roles.get(series.name, "load") == "load"}
    flows = [series for series in metered if series.name not in loads and series.measured_hours]
    warnings = []
    if balance := _balance(flows, roles):
        warnings += balance.warnings
        loads[HOUSEHOLD] = _filled(loads.get(HOUSEHOLD), balance.series)
    if HOUSEHOLD not in loads:
        return list(loads.values()), warnings
    whole = [loads.pop(HOUSEHOLD)]
    if deferrable:
        base = base_load(whole[0], [load for load in loads.values() if load.name in deferrable])
        whole.append(base.series)
        warnings += base.warnings
    return [*whole, *loads.values()], warnings


def _balance(flows: Sequence[LoadSeries], roles: Mapping[str, Role]) -> Derived | None:
    def having(*wanted: Role) -> list[LoadSeries]:
        return [flow for flow in flows if roles[flow.name] in wanted]

    if not (imports := having("grid", "grid_import")):
        return None
    own = [with_nights(solar, imports[0].end) for solar in having("solar")] + having("battery_discharge")
    if own:
        return household(imports + own, having("grid_export", "battery_charge"))
    exported = any(np.nansum(flow.kwh) > 0 for flow in having("grid_export"))
    warning = (
        "The home exports to the grid but no solar production is metered, so the household is only "
        "what it imports: add a load with the role solar."
    )
    return Derived(household(imports, having("battery_charge")).series, [warning] if exported else [])


def _filled(measured: LoadSeries | None, derived: LoadSeries) -> LoadSeries:
    if measured is None or not measured.measured_hours:
        return derived
    both = measured.between(min(measured.start, derived.start), max(measured.end, derived.end))
    kwh = np.where(np.isnan(both.kwh), derived.at(both.hours), both.kwh)
    return LoadSeries(both.name, both.start, kwh, both.home)
