"""This module finds the counters that stand beside columns of the energy that they counted.

Such a table gives its energy twice. The energy of each interval is the more exact, since counters are
often rounded, but only the counter shows which end of the interval a row's time names.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.metering.units import UNITS
from hems_forecast.sources.files.cells.local_time import TimedValues
from hems_forecast.sources.files.layout.kinds import TrackKind
from hems_forecast.sources.files.layout.labels import Label, LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.traits import TrackTraits

_MOST_COLUMNS, _FEWEST_ROWS = 30, 6
_UNIT_RATIOS = (1, 1000, 0.001)
_VAGUE = (LabelRole.APPLIANCE, LabelRole.UNNAMED)


@dataclass(eq=False)
class ExaminedTrack:
    """This is one track of a home, with what is known of it so far."""

    kind: TrackKind
    traits: TrackTraits
    readings: TimedValues  # These are only the first ones, if the channel is too long for memory.
    is_needless: bool = False


@dataclass(frozen=True)
class _Match:
    ratio: float  # The counters rise by this much for each unit of the other columns.
    is_after: bool  # A row's counter already holds that row's energy.


def settle_counters(candidates: list[ExaminedTrack], notes: Notes) -> None:
    """Mark the counters that other columns make needless, and pass on to those what the counters show."""
    energy = [one for one in candidates if not (one.kind.label.is_power or one.kind.label.is_entity)]
    counters = [one for one in energy if one.traits.is_counter and not one.kind.is_interval]
    amounts = [one for one in energy if one.traits.is_counter is False]
    if len(energy) > _MOST_COLUMNS:
        return
    for counted, used in product(_alone_and_added(counters), _alone_and_added(amounts)):
        if any(one.is_needless for one in counted) or not (match := _match(counted, used)):
            continue
        ends = match.is_after and not _are_starts(used[0])
        for one in energy:
            if np.array_equal(one.readings.at, used[0].readings.at):
                is_late = match.is_after and not ends and one not in amounts
                one.traits = replace(one.traits, names_ends=ends, is_settled=True, is_read_at_end=is_late)
        for one in used:
            one.kind = replace(one.kind, label=_informed(one.kind.label, counted, match, len(used) == 1))
        if _known_rows(used) >= 0.95 * _known_rows(counted) - 1:
            for one in counted:
                one.is_needless = True
                notes.add(f"The counter {quoted(one.kind.label.text)} repeats the energy beside it.")


def _alone_and_added(candidates: list[ExaminedTrack]) -> list[list[ExaminedTrack]]:
    """Give each candidate, and then those of one role together, as the tariffs of a meter are."""
    by_role = defaultdict(list)
    for one in candidates:
        by_role[one.kind.label.role].append(one)
    return [[one] for one in candidates] + [group for group in by_role.values() if len(group) > 1]


def _total(group: list[ExaminedTrack]) -> Floats:
    values = np.array([one.readings.value for one in group])
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def _known_rows(group: list[ExaminedTrack]) -> int:
    return int(np.isfinite(_total(group)).sum())


def _match(counted: list[ExaminedTrack], used: list[ExaminedTrack]) -> _Match | None:
    at = used[0].readings.at
    if not all(np.array_equal(one.readings.at, at) for one in (*counted, *used)):
        return None
    rises, amounts = np.diff(np.sum([one.readings.value for one in counted], axis=0)), _total(used)
    known = np.isfinite(rises + amounts[1:] + amounts[:-1]) & (np.diff(at) <= 1.5 * used[0].traits.step)
    if known.sum() < _FEWEST_ROWS or not amounts[1:][known].any():
        return None
    found = []
    for ratio, is_after in product(_UNIT_RATIOS, (False, True)):
        own = ratio * (amounts[1:] if is_after else amounts[:-1])[known]
        # Neither a reset nor a slip of the pen says anything about the other rows.
        sound = np.abs(rises[known] - own) <= 2 * max(own.max(), ratio)
        rise, own = rises[known][sound], own[sound]
        is_same = sound.mean() > 0.9 and abs(rise.sum() - own.sum()) <= 0.02 * own.sum() + _coarseness(rise)
        if is_same and rise.std() * own.std() > 0 and np.corrcoef(rise, own)[0, 1] > 0.1:
            found.append((np.corrcoef(rise, own)[0, 1], _Match(ratio, is_after)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _coarseness(rises: Floats) -> float:
    """Give the least that a counter rises by, which is all that rounding can take from its total."""
    return float(rises[rises > 0].min(initial=rises.max(initial=0)))


def _are_starts(used: ExaminedTrack) -> bool:
    """Tell whether the rows fill whole days if each time starts an interval."""
    return used.traits.names_starts and not np.isnan(used.readings.value[0])


def _informed(label: Label, counted: list[ExaminedTrack], match: _Match, is_alone: bool) -> Label:
    """Give a column the unit and the role of its counter, where its own name does not tell them."""
    counter = counted[0].kind.label
    if counter.unit and not label.unit:
        units = (unit for unit in UNITS if not unit.is_power)
        scale = counter.unit.scale * match.ratio
        label = replace(label, unit=next((unit for unit in units if np.isclose(unit.scale, scale)), None))
    if label.role in _VAGUE and counter.role not in _VAGUE:
        part = (counter.part if len(counted) == 1 else frozenset()) if is_alone else label.part
        label = replace(label, role=counter.role, part=part)
    return label
