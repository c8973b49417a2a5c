"""This module makes one channel from the several columns or registers of one meter or load."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hems_forecast.core.hours import Floats
from hems_forecast.core.series import DEFAULT_HOME, LoadSeries
from hems_forecast.metering.balance import IDLE_KWH
from hems_forecast.metering.channel import resampled
from hems_forecast.metering.metered import Metered
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.labels import Label, LabelRole, is_phase, is_tariff
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.interpret import Form
from hems_forecast.sources.files.series.steps import by_quarter, from_quarters, span

Part: TypeAlias = frozenset[str]

_MIN_SHARE = 0.8  # This is stricter than for a live meter, so an hour that lacks a quarter is missing.
_MOST_EXACT_FIRST = (Form.INTERVAL, Form.COUNTER, Form.MEAN, Form.SAMPLES)
_NUMBERS = re.compile(r"[\da-dr-t]")  # Phases and circuits are numbered like this.
_MAY_BE_TWINS = (LabelRole.SOLAR, LabelRole.CHARGE, LabelRole.DISCHARGE)


@dataclass(frozen=True, eq=False)
class Flow:
    """A flow is the energy that one column or register measured in one direction."""

    label: Label
    runs: list[Metered]
    form: Form = Form.INTERVAL

    @property
    def is_power(self) -> bool:
        return self.form in (Form.MEAN, Form.SAMPLES)

    @cached_property
    def hourly(self) -> LoadSeries:
        return resampled(self.runs, DEFAULT_HOME).series if self.runs else LoadSeries("", 0, np.empty(0))


def combined(flows: list[Flow], notes: Notes) -> Flow:
    """Add up tariffs, phases and inverters. A total beside its parts, or a repeat, counts once."""
    if len(flows) == 1:
        return added(flows)
    views: dict[Part, list[Flow]] = defaultdict(list)
    for flow in sorted(flows, key=_coarseness):
        views[flow.label.part].append(flow)
    parts = {part: best_of(same) for part, same in views.items()}
    for first, *others in views.values():
        for other in (other for other in others if other.form is first.form and not agree(first, other)):
            names = quoted(first.label.text), quoted(other.label.text)
            notes.add("{0} and {1} differ, and {0} was used; --household chooses.".format(*names))
    if flows[0].label.role not in _MAY_BE_TWINS:  # A home may have two inverters, but it has one meter.
        parts = {part: flow for part, flow in parts.items() if not flow.is_power} or parts
    kept: list[Flow] = []
    for flow in parts.values():
        if any(_is_within(flow, other) for other in parts.values()):
            continue
        twin = next((at for at, other in enumerate(kept) if _repeats(flow, other)), None)
        if twin is None:
            kept.append(flow)
        else:
            kept[twin] = best_of([kept[twin], flow])
    if len(kept) > 1:
        notes.add(f"Added up: {', '.join(quoted(flow.label.text) for flow in kept)}.")
    return added(kept)


def agree(one: Flow, other: Flow) -> bool:
    """Tell whether two flows may be one meter's. They may take turns, or one may correct the other."""
    ours, theirs = _side_by_side(one, other)
    differ = (ours > 0) & (theirs > 0) & ~np.isclose(ours, theirs, rtol=0.05, atol=0.01)
    return bool(differ.sum() <= max(0.2 * min(int(np.sum(ours > 0)), other.hourly.measured_hours), 1))


def _coarseness(flow: Flow) -> tuple[int, int]:
    return _MOST_EXACT_FIRST.index(flow.form), min((run.step_minutes for run in flow.runs), default=60)


def _is_within(part: Flow, whole: Flow) -> bool:
    """Tell whether `part` is a tariff or phase of `whole`. Off-peak use may have a meter of its own."""
    own = part.label.part - whole.label.part
    is_tariffs, is_total = all(map(is_tariff, own)), Word.TOTAL in whole.label.said
    if not (whole.label.part < part.label.part and (is_tariffs or is_total)):
        return False
    if is_tariffs and (whole.label.role not in (LabelRole.USE, LabelRole.UNNAMED) or any(map(is_phase, own))):
        return True
    small, large = _side_by_side(part, whole)
    return bool(np.sum(small > 1.1 * large + IDLE_KWH) <= 0.02 * len(small))


def _repeats(flow: Flow, other: Flow) -> bool:
    """Tell whether two flows are one meter under two names, such as import before and after netting."""
    is_numbered = all(
        _NUMBERS.fullmatch(word) or is_tariff(word) for word in flow.label.part ^ other.label.part
    )
    if is_numbered or flow.label.is_listed or flow.label.role in _MAY_BE_TWINS:
        return False
    one, two = _side_by_side(flow, other)
    used = (one > 0) | (two > 0)
    return bool(np.sum(used & np.isclose(one, two, rtol=0.05)) > 0.3 * used.sum())


def _side_by_side(flow: Flow, other: Flow) -> tuple[Floats, Floats]:
    return flow.hourly.kwh, other.hourly.at(flow.hourly.hours)


def best_of(views: list[Flow]) -> Flow:
    """Take each hour from the first of several views of one meter that measured most of it."""
    if len(views) == 1:
        return views[0]
    start, end = span([run for view in views for run in view.runs])
    laid_out = (by_quarter(view.runs, start, end) for view in views)
    kwh, share, steps = map(np.array, zip(*laid_out, strict=True))
    # Of columns such as "actual" and "estimated", the one that does not apply holds zero.
    applies = (kwh.sum(axis=2) > 0) & np.array([[view.form is Form.INTERVAL] for view in views])
    best = (
        (np.minimum(share.mean(axis=2), 1).round(2) + applies / 1000).argmax(axis=0),
        np.arange(end - start),
    )
    return replace(views[0], runs=from_quarters(start, kwh[best], share[best], steps[best]))


def added(parts: list[Flow]) -> Flow:
    """Add up flows, and leave out the hours of which too little was measured.

    Registers may take turns, as day and night do, or run side by side, as phases do.
    """
    runs = [run for part in parts for run in part.runs]
    if len(parts) == len(runs) == 1 and runs[0].step_minutes == 60 and not (runs[0].share % 1).any():
        return parts[0]
    start, end = span(runs)
    kwh, share, steps = by_quarter(runs, start, end)
    measured, expected = share.mean(axis=1), np.ones(end - start)
    if len(parts) > 1 and measured.any():
        hours, spans = np.arange(start, end), (span(part.runs) for part in parts)
        begun = sum((hours >= first) & (hours < last) for first, last in spans)
        expected = np.clip(begun, 1, max(round(np.median(measured[measured > 0])), 1))
    enough = measured >= expected - (1 - _MIN_SHARE) - 1e-9
    share = np.minimum(share / expected[:, None], 1).round(12)
    return replace(parts[0], runs=from_quarters(start, kwh, share, np.where(enough, steps, 0)))
