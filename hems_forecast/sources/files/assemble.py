"""A home's channels to its series: tariffs added up, and the household worked out from the meters."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, values_at
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.balance import household
from hems_forecast.sources.files.findings import Findings, quoted
from hems_forecast.sources.files.hourly import Hourly, total
from hems_forecast.sources.files.labels import Label, Role, is_tariff
from hems_forecast.sources.files.vocabulary import Word, same_name

# Stricter than for a live meter: an hour that lacks one of its quarter-hours is missing.
_MIN_SHARE = 0.8
NO_HOUSEHOLD = "No load is named as the whole home; if one is, name it with --household."
_IDLE_KWH = 0.02
_SUPPLIES = {Role.SOLAR: "solar", Role.DISCHARGE: "battery discharge"}
_DRAINS = {Role.EXPORT: "export", Role.CHARGE: "battery charge"}


@dataclass(frozen=True)
class Flow:
    label: Label
    hourly: Hourly
    is_power: bool = False


def assemble(home: str, flows: list[Flow], findings: Findings) -> list[LoadSeries]:
    """The household first, if there is one, then the appliances in the file's order."""
    if len(flows) == 1 and flows[0].label.is_explicit and flows[0].label.role is not Role.IMPORT:
        return _measured(
            [_combined(flows[0].label.name if not flows[0].label.is_chosen else HOUSEHOLD, home, flows)]
        )
    by_role = _by_role(flows)
    appliances: dict[str, list[Flow]] = defaultdict(list)
    for flow in by_role.pop(Role.APPLIANCE, []):
        appliances[same_name(flow.label.name)].append(flow)
    if not by_role.keys() & {Role.HOUSEHOLD, Role.USE, Role.IMPORT, Role.UNNAMED} and len(appliances) == 1:
        [only] = appliances.values()
        is_whole = not by_role or Word.APPLIANCE not in only[0].label.said
        if is_whole and not only[0].label.is_explicit:
            by_role[Role.USE], appliances = only, {}
    whole = _household({role: _combined(HOUSEHOLD, home, parts) for role, parts in by_role.items()}, findings)
    _note_unused(by_role, findings)
    loads = [_combined(parts[0].label.name, home, parts) for parts in appliances.values()]
    if whole is None and not loads:
        raise InputError(
            f"it has only production or export, such as {quoted(flows[0].label.text)}: "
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
        by_role[role].append(flow)
    if Role.PRODUCTION in by_role:  # with no export beside it, it is what the grid operator saw leave
        by_role[Role.SOLAR if Role.EXPORT in by_role else Role.EXPORT] += by_role.pop(Role.PRODUCTION)
    return dict(by_role)


def _note_unused(by_role: dict[Role, list[Flow]], findings: Findings) -> None:
    if Role.HOUSEHOLD in by_role and len(by_role) > 1:
        unused = [flow for role, flows in by_role.items() if role is not Role.HOUSEHOLD for flow in flows]
        names = ", ".join(dict.fromkeys(quoted(flow.label.text) for flow in unused))
        findings.note(f"Not needed beside the household's own readings: {names}.")


def _is_meter(label: Label) -> bool:
    return label.role in (Role.IMPORT, Role.PRODUCTION, *_SUPPLIES, *_DRAINS)


def _combined(name: str, home: str, flows: list[Flow]) -> LoadSeries:
    """Tariffs, phases and inverters add up. Of two views of one meter, energy counts before power."""
    if len(flows) == 1:
        return _series(name, home, [flows[0].hourly])
    parts: dict[frozenset[str], list[Flow]] = defaultdict(list)
    for flow in sorted(flows, key=lambda flow: flow.is_power):
        parts[flow.label.part].append(flow)
    if any(not views[0].is_power for views in parts.values()):
        parts = {
            part: views for part, views in parts.items() if not views[0].is_power or part in _wholes(parts)
        }
    return _series(name, home, [_best([view.hourly for view in parts[part]]) for part in _wholes(parts)])


def _wholes(parts: dict[frozenset[str], list[Flow]]) -> list[frozenset[str]]:
    """Without the tariffs and phases of a total that is there too."""
    return [
        part
        for part in parts
        if not any(other < part and all(map(is_tariff, part - other)) for other in parts)
    ]


def _best(views: list[Hourly]) -> Hourly:
    """Each hour from the first view that measured most of it."""
    both = total(views)
    kwh, share = (
        np.nan_to_num([values_at(getattr(view, name), view.start, both.hours) for view in views])
        for name in ("kwh", "share")
    )
    first = np.minimum(share, 1).round(2).argmax(axis=0), np.arange(len(both.kwh))
    return Hourly(both.start, kwh[first], share[first])


def _series(name: str, home: str, parts: list[Hourly]) -> LoadSeries:
    """Registers may take turns, as day and night do, or run side by side, as phases do."""
    both = total(parts)
    expected: np.ndarray | float = 1.0
    if len(parts) > 1 and both.share.any():
        begun = sum((both.hours >= part.start) & (both.hours < part.start + len(part.kwh)) for part in parts)
        expected = np.clip(begun, 1, max(round(np.median(both.share[both.share > 0])), 1))
    share = np.minimum(both.share / expected, 1).round(9)
    enough = both.share >= expected - (1 - _MIN_SHARE) - 1e-9
    return LoadSeries(
        name, both.start, np.where(enough, both.kwh / np.maximum(share, _MIN_SHARE), np.nan), home
    )


def _household(meters: dict[Role, LoadSeries], findings: Findings) -> LoadSeries | None:
    if Role.HOUSEHOLD in meters:
        return meters[Role.HOUSEHOLD]
    if Role.USE in meters and _is_whole_use(meters):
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
    return bool(np.sum(kept > 1.1 * use.kwh + _IDLE_KWH) <= 0.05 * np.sum(kept > _IDLE_KWH))


def _zero_when_idle(meter: LoadSeries, grid: LoadSeries) -> LoadSeries:
    """An inverter is silent at night and before it is installed; at other times a gap stays a gap."""
    kwh = meter.at(grid.hours)
    busy_hours = meter.hours[meter.kwh > _IDLE_KWH] % DAY
    idle = ~np.isin(grid.hours % DAY, busy_hours) | (grid.hours < meter.start) | (grid.hours >= meter.end)
    return replace(grid, kwh=np.where(np.isnan(kwh) & idle, 0, kwh))
