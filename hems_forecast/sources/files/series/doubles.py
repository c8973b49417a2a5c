"""This module finds energy that a file gives twice, by comparing its flows hour by hour.

Names often do not tell a total from its parts, least of all in a language that the reader lacks.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Floats
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.labels import LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.adding import Flow, added, agree, best_of

_MOST_FLOWS, _FEWEST_HOURS = 12, 12
_DRAWS = (LabelRole.HOUSEHOLD, LabelRole.USE, LabelRole.IMPORT, LabelRole.UNNAMED)


def without_doubles(flows: list[Flow], notes: Notes) -> list[Flow]:
    """Give the flows so that no energy is in two of them, apart from an appliance's in its household."""
    if len(flows) < 2 or any(flow.label.is_explicit or flow.label.is_listed for flow in flows):
        return flows
    flows = _without_namesakes([flow for flow in flows if flow.runs])
    if len(flows) <= _MOST_FLOWS:
        flows = _without_parts(_without_copies(flows, notes), notes)
    return flows


def _is_nameless(flow: Flow) -> bool:
    """Tell whether a flow counts as an appliance only because its name is unknown."""
    label = flow.label
    return label.role is LabelRole.APPLIANCE and Word.APPLIANCE not in label.said and not label.is_entity


def _are_equal(one: Floats, other: Floats) -> bool:
    used = np.isfinite(one + other) & ((one != 0) | (other != 0))
    is_varied = len(np.unique(one[used].round(4))) >= _FEWEST_HOURS / 2
    return is_varied and bool(np.isclose(one[used], other[used], rtol=0.02, atol=0.005).mean() > 0.9)


def _is_sum(total: Flow, parts: list[Flow]) -> bool:
    """Tell whether `total` is the sum of `parts`, none of which is next to nothing."""
    kwh = np.array([part.hourly.at(total.hourly.hours) for part in parts])
    matter = np.nansum(kwh, axis=1).min() > 0.02 * np.nansum(total.hourly.kwh)
    return bool(matter) and _are_equal(total.hourly.kwh, kwh.sum(axis=0))


def _without_namesakes(flows: list[Flow]) -> list[Flow]:
    """Tell apart the flows that have the very same name, such as sections under one header."""
    groups = defaultdict(list)
    for flow in flows:
        groups[flow.label, flow.form].append(flow)
    roles: dict[Flow, LabelRole] = {}
    for group in (group for group in groups.values() if len(group) > 1):
        if all(agree(*pair) for pair in combinations(group[:_MOST_FLOWS], 2)):
            continue
        if len(group) > _MOST_FLOWS or not (found := _total_among(group) or _directions_of(group, flows)):
            raise InputError(
                f"it has {quoted(group[0].label.text)} more than once, with different values for the same "
                "times: give each a name of its own, such as import and export, or keep only one."
            )
        roles |= found
    kept = (flow for flow in flows if roles.get(flow) is not LabelRole.OTHER)
    return [replace(one, label=replace(one.label, role=roles[one])) if one in roles else one for one in kept]


def _total_among(group: list[Flow]) -> dict[Flow, LabelRole]:
    for total in group:
        if _is_sum(total, parts := [flow for flow in group if flow is not total]):
            return dict.fromkeys(parts, LabelRole.OTHER)
    return {}


def _directions_of(group: list[Flow], flows: list[Flow]) -> dict[Flow, LabelRole]:
    """Find the import and the export whose difference is a meter that runs both ways."""
    halves = [
        [flow for flow in flows if flow.label.role is role] for role in (LabelRole.IMPORT, LabelRole.EXPORT)
    ]
    if len(group) != 2 or not all(halves):
        return {}
    hours = group[0].hourly.hours
    net = halves[0][0].hourly.at(hours) - halves[1][0].hourly.at(hours)
    for inward, outward in permutations(group):
        if _are_equal(inward.hourly.at(hours) - outward.hourly.at(hours), net):
            return {
                inward: LabelRole.IMPORT,
                outward: LabelRole.EXPORT,
                **{half[0]: LabelRole.OTHER for half in halves},
            }
    return {}


def _without_copies(flows: list[Flow], notes: Notes) -> list[Flow]:
    """Leave out a flow of unknown name that repeats the home's meter, or a load in another unit."""
    kept = list(flows)
    for copy in sorted(filter(_is_nameless, flows), key=lambda flow: not flow.is_power):
        for flow in kept:
            is_rescaled = flow.label.role is LabelRole.APPLIANCE and flow.label.unit != copy.label.unit
            is_original = is_rescaled or flow.label.role in _DRAWS
            if is_original and _are_equal(flow.hourly.kwh, copy.hourly.at(flow.hourly.hours)):
                notes.add(f"Left out {quoted(copy.label.text)}, which repeats {quoted(flow.label.text)}.")
                kept.remove(copy)
                break
    return kept


def _without_parts(flows: list[Flow], notes: Notes) -> list[Flow]:
    """Find a flow that is the sum of others. It stands for them, and they fill its gaps."""
    has_draws = any(flow.label.role in _DRAWS for flow in flows)
    for total in flows:
        others = [flow for flow in flows if flow is not total]
        if _is_nameless(total) and not has_draws:
            loads = [flow for flow in others if flow.label.role is LabelRole.APPLIANCE]
            if len(loads) > 1 and _is_sum(total, loads):
                notes.add(f"The household is {quoted(total.label.text)}, the sum of the other loads.")
                return [
                    replace(total, label=replace(total.label, role=LabelRole.USE, part=frozenset())),
                    *others,
                ]
        elif parts := next((own for own in _likely_parts(total, others) if _is_sum(total, own)), None):
            names = " and ".join(quoted(part.label.text) for part in parts)
            notes.add(f"{quoted(total.label.text)} is the sum of {names}, so that energy counts once.")
            role = parts[0].label.role if _is_nameless(total) else total.label.role
            whole = replace(best_of([total, added(parts)]), label=replace(total.label, role=role))
            is_import = role is not LabelRole.IMPORT and parts[0].label.role is LabelRole.IMPORT
            dropped = [part for part in parts if not (is_import and part.label.role is LabelRole.IMPORT)]
            return [whole if flow is total else flow for flow in flows if flow not in dropped]
    return flows


def _likely_parts(total: Flow, others: list[Flow]) -> list[list[Flow]]:
    """List the groups of flows that would be misread if they added up to `total`."""
    if total.label.role not in _DRAWS and not _is_nameless(total):
        return []
    alike = [[flow for flow in others if flow.label.role is role] for role in _DRAWS]
    groups = [list(own) for same in alike for own in [same, *combinations(same, 2)] if len(own) > 1]
    if _is_nameless(total) or any(flow.label.role is LabelRole.SOLAR for flow in others):
        return groups
    # What a neighbour's or the home's own panels supplied stands beside the rest that came from the grid.
    rests = (
        flow for flow in others if Word.IMPORT in flow.label.said and flow.label.role is LabelRole.IMPORT
    )
    supplies = [flow for flow in others if flow.label.role is LabelRole.EXPORT or _is_nameless(flow)]
    return groups + [[rest, supply] for rest in rests for supply in supplies]
