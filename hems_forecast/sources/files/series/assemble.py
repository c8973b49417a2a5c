"""This module decides which of a home's meters each flow in a file is."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering import metered
from hems_forecast.metering.balance import IDLE_KWH
from hems_forecast.metering.metered import Metered
from hems_forecast.sources.files.cells.vocabulary import Word, same_name, senses
from hems_forecast.sources.files.layout.labels import Label, LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.adding import Flow, combined

NO_HOUSEHOLD = "No load is named as the whole home; if one is, name it with --household."
NO_WHOLE_HOUR = "it has no whole hour of readings: download a longer period."
_DRAWS = {LabelRole.USE, LabelRole.IMPORT, LabelRole.UNNAMED}
_METER_ROLES: dict[LabelRole, metered.Role] = {
    LabelRole.IMPORT: "grid_import",
    LabelRole.SOLAR: "solar",
    LabelRole.DISCHARGE: "battery_discharge",
    LabelRole.EXPORT: "grid_export",
    LabelRole.CHARGE: "battery_charge",
}
_METERS = {LabelRole.PRODUCTION, *_METER_ROLES}
_TERMS = {
    LabelRole.SOLAR: " + solar",
    LabelRole.DISCHARGE: " + battery discharge",
    LabelRole.EXPORT: " - export",
    LabelRole.CHARGE: " - battery charge",
}


@dataclass(frozen=True)
class HomeMeters:
    """These are one home's meters as a file gives them.

    A table with a `series` column keeps its series under their names, even those that are solar or
    the grid. `named` holds those again as loads, and `order` lists the names as the file does.
    """

    metered: list[Metered]
    named: list[list[Metered]] = field(default_factory=list)
    order: list[str] = field(default_factory=list)


def assemble(flows: list[Flow], notes: Notes, is_all: bool = True) -> HomeMeters:
    """Give each flow its channel and role. The household comes first, and the appliances last.

    A lone load is the household, unless it is named as an appliance or others were left out (`is_all`).
    """
    first = flows[0].label
    if len(flows) == 1 and first.is_explicit and not _is_meter(first):
        return HomeMeters(_channel(HOUSEHOLD if first.is_chosen else first.name, combined(flows, notes)))
    by_role = _by_role(flows)
    appliances = _by_name(by_role.pop(LabelRole.APPLIANCE, []))
    if is_all and len(appliances) == 1 and not by_role.keys() & {LabelRole.HOUSEHOLD, *_DRAWS}:
        [only] = appliances
        if Word.APPLIANCE not in only[0].label.said and not only[0].label.is_explicit:
            by_role[LabelRole.USE], appliances = only, []
    meters = _settled(by_role, notes)
    has_household = bool(meters.keys() & {LabelRole.HOUSEHOLD, LabelRole.IMPORT})
    is_balanced = LabelRole.IMPORT in meters and LabelRole.HOUSEHOLD not in meters
    named = [] if is_balanced else _by_name([flow for flow in flows if _is_named_meter(flow.label)])
    if not (meters or appliances or named):
        has_draws = by_role.keys() & {LabelRole.HOUSEHOLD, *_DRAWS}
        raise InputError(NO_WHOLE_HOUR) if has_draws else only_outflows(first.text)
    if not has_household and not all(parts[0].label.is_explicit for parts in appliances):
        notes.add(NO_HOUSEHOLD)
    runs = _channel(HOUSEHOLD, meters[LabelRole.HOUSEHOLD]) if LabelRole.HOUSEHOLD in meters else []
    for role, name in _METER_ROLES.items():
        runs += _channel(f"/{name}", meters[role], name) if role in meters else []
    for parts in appliances:
        runs += _channel(parts[0].label.name, combined(parts, notes))
    return HomeMeters(
        runs,
        [_channel(parts[0].label.name, combined(_one_way(parts), notes)) for parts in named],
        [flow.label.name for flow in flows],
    )


def only_outflows(example: str) -> InputError:
    return InputError(
        f"it has only production or export, such as {quoted(example)}: "
        "download the consumption too, or name its column with --household."
    )


def _channel(name: str, flow: Flow, role: metered.Role = "load") -> list[Metered]:
    return [Metered(name, role, run.start, run.step_minutes, run.kwh, run.share) for run in flow.runs]


def _one_way(flows: list[Flow]) -> list[Flow]:
    return [flow for flow in flows if flow.label.role is flows[0].label.role]


def _by_name(flows: list[Flow]) -> list[list[Flow]]:
    loads = defaultdict(list)
    for flow in flows:
        loads[same_name(flow.label.name)].append(flow)
    return list(loads.values())


def _by_role(flows: list[Flow]) -> dict[LabelRole, list[Flow]]:
    """Sort the flows by their role, which may depend on what else the home has."""
    roles = {flow.label.role for flow in flows}
    has_chosen = any(flow.label.is_chosen for flow in flows)
    needs_balance = LabelRole.IMPORT in roles and LabelRole.HOUSEHOLD not in roles
    by_role: dict[LabelRole, list[Flow]] = defaultdict(list)
    for flow in flows:
        label = flow.label
        role = label.role
        is_named_household = label.name == HOUSEHOLD or label.is_chosen
        is_meter = role in _METERS if needs_balance else _is_meter(label)
        if label.is_explicit and not is_named_household and not is_meter:
            role = LabelRole.APPLIANCE
        if has_chosen and role is LabelRole.HOUSEHOLD and not label.is_chosen:
            role = LabelRole.UNNAMED
        if role is LabelRole.APPLIANCE and _is_outward(label) and roles & _DRAWS:
            role = LabelRole.EXPORT
        by_role[role].append(flow)
    if LabelRole.PRODUCTION in by_role:
        role = LabelRole.EXPORT if _is_seen_from_the_grid(by_role) else LabelRole.SOLAR
        by_role[role] += by_role.pop(LabelRole.PRODUCTION)
    if {LabelRole.USE, LabelRole.UNNAMED} <= by_role.keys() and _says_less(
        by_role[LabelRole.USE], by_role[LabelRole.UNNAMED]
    ):
        by_role[LabelRole.USE] += by_role.pop(LabelRole.UNNAMED)
    return dict(by_role)


def _says_less(use: list[Flow], unnamed: list[Flow]) -> bool:
    """Tell whether the named columns are only a part or a power, so the plain kWh column is needed too."""
    is_demand = all(flow.is_power for flow in use) and not all(flow.is_power for flow in unnamed)
    return is_demand or all(flow.label.part for flow in use)


def _is_outward(label: Label) -> bool:
    return Word.OUTWARD in label.said and Word.APPLIANCE not in label.said and not label.is_explicit


def _is_meter(label: Label) -> bool:
    """Tell whether a name is that of the grid, the panels or the battery, unlike "solar_shed"."""
    is_plain = all(len(word) == 1 or senses(word) for word in label.part)
    return is_plain and label.role in _METERS


def _is_named_meter(label: Label) -> bool:
    return label.is_explicit and _is_meter(label)


def _is_seen_from_the_grid(by_role: dict[LabelRole, list[Flow]]) -> bool:
    """Tell whether "production" is a grid operator's word for export, and not what the panels made.

    A home that exports draws little from the grid meanwhile, but its own use goes on.
    """
    draws = [flow for role in _DRAWS for flow in by_role.get(role, [])]
    if LabelRole.EXPORT in by_role or not draws:
        return False
    if by_role.keys() & {LabelRole.IMPORT, LabelRole.UNNAMED, LabelRole.SOLAR}:
        return True
    made = by_role[LabelRole.PRODUCTION][0].hourly
    drawn = np.nansum([flow.hourly.at(made.hours) for flow in draws], axis=0)
    sunny = made.kwh > np.nanmax(made.kwh, initial=0) / 2
    return not sunny.any() or bool(np.mean(drawn[sunny] <= IDLE_KWH) > 0.2)


def _settled(by_role: dict[LabelRole, list[Flow]], notes: Notes) -> dict[LabelRole, Flow]:
    """Make one meter of each role, and decide whether "consumption" is the household or the import."""
    if LabelRole.HOUSEHOLD in by_role:
        unused = [
            flow
            for role in (LabelRole.USE, LabelRole.UNNAMED, LabelRole.BATTERY)
            for flow in by_role.pop(role, [])
        ]
        if names := ", ".join(dict.fromkeys(quoted(flow.label.text) for flow in unused)):
            notes.add(f"Not needed beside the household's own readings: {names}.")
    meters = {role: combined(parts, notes) for role, parts in by_role.items()}
    meters = {role: meter for role, meter in meters.items() if meter.runs}
    if LabelRole.EXPORT in meters and not any(run.kwh.any() for run in meters[LabelRole.EXPORT].runs):
        del meters[LabelRole.EXPORT]  # The gaps of a register that is not in use must cost no hours.
    if LabelRole.USE in meters and _is_whole_use(meters):
        if len(meters) > 1:
            notes.add("The household is the consumption as given, not worked out from the other meters.")
        meters[LabelRole.HOUSEHOLD] = meters[LabelRole.USE]
    elif LabelRole.HOUSEHOLD not in meters and (role := _grid_role(meters)):
        is_alone = role is LabelRole.UNNAMED and not meters.keys() & _TERMS.keys()
        _explain_balance(meters, notes)
        meters[LabelRole.HOUSEHOLD if is_alone else LabelRole.IMPORT] = meters[role]
    # Without the import, the battery and the export would pass for a home that is off the grid.
    kept = _METER_ROLES if LabelRole.IMPORT in meters else [LabelRole.SOLAR]
    return {role: meters[role] for role in (LabelRole.HOUSEHOLD, *kept) if role in meters}


def _grid_role(meters: dict[LabelRole, Flow]) -> LabelRole | None:
    return next(
        (role for role in (LabelRole.IMPORT, LabelRole.USE, LabelRole.UNNAMED) if role in meters), None
    )


def _explain_balance(meters: dict[LabelRole, Flow], notes: Notes) -> None:
    terms = [role for role in _TERMS if role in meters]
    if LabelRole.EXPORT in meters and not meters.keys() & {LabelRole.SOLAR, LabelRole.DISCHARGE}:
        terms.remove(LabelRole.EXPORT)  # The balance warns that its source is not metered.
    if LabelRole.BATTERY in meters:
        notes.add("The battery was left out: name its two directions battery charge and battery discharge.")
    if terms:
        notes.add(f"The household is grid import{''.join(_TERMS[role] for role in terms)}.")


def _is_whole_use(meters: dict[LabelRole, Flow]) -> bool:
    """Tell whether "consumption" includes the solar energy used at home, or only came from the grid."""
    if LabelRole.IMPORT in meters:
        return True
    if LabelRole.EXPORT not in meters or LabelRole.SOLAR not in meters:
        return LabelRole.EXPORT not in meters
    use = meters[LabelRole.USE].hourly
    kept = meters[LabelRole.SOLAR].hourly.at(use.hours) - meters[LabelRole.EXPORT].hourly.at(use.hours)
    return bool(np.sum(kept > 1.1 * use.kwh + IDLE_KWH) <= 0.05 * np.sum(kept > IDLE_KWH))
