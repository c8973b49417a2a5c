"""Several columns or registers of one meter or load, made into one series."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hems_forecast.core.hours import Floats, values_at
from hems_forecast.core.series import LoadSeries
from hems_forecast.sources.files.layout.labels import Label, Role, is_phase, is_tariff
from hems_forecast.sources.files.notes import Findings, quoted
from hems_forecast.sources.files.series.interpret import Form
from hems_forecast.sources.files.series.steps import Hourly, total

Part: TypeAlias = frozenset[str]

_MIN_SHARE = 0.8  # stricter than for a live meter: an hour that lacks one of its quarter-hours is missing
_MOST_EXACT_FIRST = (Form.INTERVAL, Form.COUNTER, Form.MEAN, Form.SAMPLES)
_MAY_BE_TWINS = (Role.SOLAR, Role.CHARGE, Role.DISCHARGE)
IDLE_KWH = 0.02


@dataclass(frozen=True)
class Flow:
    label: Label
    hourly: Hourly
    form: Form = Form.INTERVAL

    @property
    def is_power(self) -> bool:
        return self.form in (Form.MEAN, Form.SAMPLES)


def combined(name: str, home: str, flows: list[Flow], findings: Findings) -> LoadSeries:
    """Tariffs, phases and inverters add up. Totals beside their parts, and repeats, do not."""
    if len(flows) == 1:
        return _series(name, home, [flows[0].hourly])
    views: dict[Part, list[Flow]] = defaultdict(list)
    for flow in sorted(flows, key=lambda flow: _MOST_EXACT_FIRST.index(flow.form)):
        views[flow.label.part].append(flow)
    parts = {part: _best(same) for part, same in views.items()}
    if flows[0].label.role not in _MAY_BE_TWINS:  # a home may have two inverters, but has one meter
        parts = {part: flow for part, flow in parts.items() if not flow.is_power} or parts
    added: list[Flow] = []
    for flow in parts.values():
        is_within = any(_is_within(flow, other) for other in parts.values())
        if not is_within and not any(_repeats(flow, other) for other in added):
            added.append(flow)
    if len(added) > 1:
        findings.note(f"Added up: {', '.join(quoted(flow.label.text) for flow in added)}.")
    return _series(name, home, [flow.hourly for flow in added])


def _is_within(part: Flow, whole: Flow) -> bool:
    """A tariff or phase of a total that is there too. Off-peak use may have a meter of its own."""
    own = part.label.part - whole.label.part
    if not (whole.label.part < part.label.part and all(map(is_tariff, own))):
        return False
    if whole.label.role not in (Role.USE, Role.UNNAMED) or any(map(is_phase, own)):
        return True
    small, large = _side_by_side(part, whole)
    return bool(np.sum(small > 1.1 * large + IDLE_KWH) <= 0.02 * len(small))


def _repeats(flow: Flow, other: Flow) -> bool:
    """One meter under two names, such as import before and after netting."""
    is_numbered = all(len(word) == 1 or is_tariff(word) for word in flow.label.part ^ other.label.part)
    if is_numbered or flow.label.is_listed or flow.label.role in _MAY_BE_TWINS:
        return False
    one, two = _side_by_side(flow, other)
    used = (one > 0) | (two > 0)
    return bool(np.sum(used & np.isclose(one, two, rtol=0.05)) > 0.3 * used.sum())


def _side_by_side(flow: Flow, other: Flow) -> tuple[Floats, Floats]:
    return flow.hourly.kwh, values_at(other.hourly.kwh, other.hourly.start, flow.hourly.hours)


def _best(views: list[Flow]) -> Flow:
    """Each hour from the first view that measured most of it."""
    if len(views) == 1:
        return views[0]
    both = total([view.hourly for view in views])
    kwh, share = (
        np.nan_to_num(
            [values_at(getattr(view.hourly, name), view.hourly.start, both.hours) for view in views]
        )
        for name in ("kwh", "share")
    )
    # Of columns such as "actual" and "estimated", the one that does not apply holds zero.
    applies = (kwh > 0) & np.array([[view.form is Form.INTERVAL] for view in views])
    first = (np.minimum(share, 1).round(2) + applies / 1000).argmax(axis=0), np.arange(len(both.kwh))
    return Flow(views[0].label, Hourly(both.start, kwh[first], share[first]), views[0].form)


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
