"""A home's channels to its series: tariffs added up, and the household worked out from the meters."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.balance import household
from hems_forecast.sources.files.cells.vocabulary import Word, same_name
from hems_forecast.sources.files.layout.labels import Label, Role
from hems_forecast.sources.files.notes import Findings, quoted
from hems_forecast.sources.files.series.combine import IDLE_KWH, Flow, combined

NO_HOUSEHOLD = "No load is named as the whole home; if one is, name it with --household."
_DRAWS = {Role.USE, Role.IMPORT, Role.UNNAMED}
_SUPPLIES = {Role.SOLAR: "solar", Role.DISCHARGE: "battery discharge"}
_DRAINS = {Role.EXPORT: "export", Role.CHARGE: "battery charge"}


def assemble(home: str, flows: list[Flow], findings: Findings, is_all: bool = True) -> list[LoadSeries]:
    """The household first, if there is one, then the appliances in the file's order.

    A lone load is the household, unless it is named as an appliance or others were left out (`is_all`).
    """
    first = flows[0].label
    if len(flows) == 1 and first.is_explicit and first.role is not Role.IMPORT:
        return _measured([combined(HOUSEHOLD if first.is_chosen else first.name, home, flows, findings)])
    by_role = _by_role(flows)
    appliances: dict[str, list[Flow]] = defaultdict(list)
    for flow in by_role.pop(Role.APPLIANCE, []):
        appliances[same_name(flow.label.name)].append(flow)
    if is_all and len(appliances) == 1 and not by_role.keys() & {Role.HOUSEHOLD, *_DRAWS}:
        [only] = appliances.values()
        if Word.APPLIANCE not in only[0].label.said and not only[0].label.is_explicit:
            by_role[Role.USE], appliances = only, {}
    _drop_unneeded(by_role, findings)
    meters = {role: combined(HOUSEHOLD, home, parts, findings) for role, parts in by_role.items()}
    whole = _household(meters, findings)
    loads = [combined(parts[0].label.name, home, parts, findings) for parts in appliances.values()]
    if whole is None and not loads:
        raise InputError(
            f"it has only production or export, such as {quoted(first.text)}: "
            "download the consumption too, or name its column with --household."
        )
    if whole is None and not all(parts[0].label.is_explicit for parts in appliances.values()):
        findings.note(NO_HOUSEHOLD)
    return _measured([whole, *loads] if whole else loads)


def _measured(series: list[LoadSeries]) -> list[LoadSeries]:
    trimmed = [
        load.trimmed() if np.isnan(load.kwh[:1].sum() + load.kwh[-1:].sum()) else load for load in series
    ]
    return [load for load in trimmed if len(load.kwh)]


def _by_role(flows: list[Flow]) -> dict[Role, list[Flow]]:
    roles = {flow.label.role for flow in flows}
    has_chosen = any(flow.label.is_chosen for flow in flows)
    needs_balance = Role.IMPORT in roles and Role.HOUSEHOLD not in roles
    by_role: dict[Role, list[Flow]] = defaultdict(list)
    for flow in flows:
        label = flow.label
        role = label.role
        is_named_household = label.name == HOUSEHOLD or label.is_chosen
        if label.is_explicit and not is_named_household and not (needs_balance and _is_meter(label)):
            role = Role.APPLIANCE
        if has_chosen and role is Role.HOUSEHOLD and not label.is_chosen:
            role = Role.UNNAMED
        if role is Role.APPLIANCE and _is_outward(label) and roles & _DRAWS:
            role = Role.EXPORT
        by_role[role].append(flow)
    if Role.PRODUCTION in by_role:  # with no export beside it, it is what the grid operator saw leave
        by_role[Role.SOLAR if Role.EXPORT in by_role else Role.EXPORT] += by_role.pop(Role.PRODUCTION)
    if {Role.USE, Role.UNNAMED} <= by_role.keys() and _says_less(by_role[Role.USE], by_role[Role.UNNAMED]):
        by_role[Role.USE] += by_role.pop(Role.UNNAMED)
    return dict(by_role)


def _says_less(use: list[Flow], unnamed: list[Flow]) -> bool:
    """Beside plain "kWh", neither "Demand (kW)" nor "Controlled load (kWh)" is all that there is to know."""
    is_demand = all(flow.is_power for flow in use) and not all(flow.is_power for flow in unnamed)
    return is_demand or all(flow.label.part for flow in use)


def _is_outward(label: Label) -> bool:
    return Word.OUTWARD in label.said and Word.APPLIANCE not in label.said and not label.is_explicit


def _drop_unneeded(by_role: dict[Role, list[Flow]], findings: Findings) -> None:
    if Role.HOUSEHOLD in by_role and len(by_role) > 1:
        unused = [flow for role in list(by_role) if role is not Role.HOUSEHOLD for flow in by_role.pop(role)]
        names = ", ".join(dict.fromkeys(quoted(flow.label.text) for flow in unused))
        findings.note(f"Not needed beside the household's own readings: {names}.")


def _is_meter(label: Label) -> bool:
    return label.role in (Role.IMPORT, Role.PRODUCTION, *_SUPPLIES, *_DRAINS)


def _household(meters: dict[Role, LoadSeries], findings: Findings) -> LoadSeries | None:
    if Role.HOUSEHOLD in meters:
        return meters[Role.HOUSEHOLD]
    if Role.USE in meters and _is_whole_use(meters):
        if len(meters) > 1:
            findings.note("The household is the consumption as given; the other meters were not needed.")
        return meters[Role.USE]
    grid = meters.get(Role.IMPORT) or meters.get(Role.USE) or meters.get(Role.UNNAMED)
    if grid is None:
        return None
    if Role.SOLAR not in meters:
        if Role.EXPORT in meters:
            findings.note(
                "The file has grid export but no solar production, so the household is the import from "
                "the grid; solar energy used at home is not in it."
            )
        meters = {role: meter for role, meter in meters.items() if role is not Role.EXPORT}
    if Role.BATTERY in meters:
        findings.note(
            "The battery was left out: name its two directions battery charge and battery discharge."
        )
    terms = {role: _zero_when_idle(meters[role], grid) for role in (*_SUPPLIES, *_DRAINS) if role in meters}
    if not terms:
        return grid
    formula = "".join(
        f" + {_SUPPLIES[role]}" if role in _SUPPLIES else f" - {_DRAINS[role]}" for role in terms
    )
    findings.note(f"The household is grid import{formula}.")
    derived = household(
        [grid, *(terms[role] for role in _SUPPLIES if role in terms)],
        [terms[role] for role in _DRAINS if role in terms],
    )
    for warning in derived.warnings:
        findings.note(warning)
    return derived.series


def _is_whole_use(meters: dict[Role, LoadSeries]) -> bool:
    """Whether "consumption" includes the solar energy used at home, or is only what came from the grid."""
    if Role.IMPORT in meters:
        return True
    if Role.EXPORT not in meters or Role.SOLAR not in meters:
        return Role.EXPORT not in meters
    use = meters[Role.USE]
    kept = meters[Role.SOLAR].at(use.hours) - meters[Role.EXPORT].at(use.hours)
    return bool(np.sum(kept > 1.1 * use.kwh + IDLE_KWH) <= 0.05 * np.sum(kept > IDLE_KWH))


def _zero_when_idle(meter: LoadSeries, grid: LoadSeries) -> LoadSeries:
    """An inverter is silent at night and before it is installed; at other times a gap stays a gap."""
    kwh = meter.at(grid.hours)
    busy_hours = meter.hours[meter.kwh > IDLE_KWH] % DAY
    idle = ~np.isin(grid.hours % DAY, busy_hours) | (grid.hours < meter.start) | (grid.hours >= meter.end)
    return replace(grid, kwh=np.where(np.isnan(kwh) & idle, 0, kwh))
