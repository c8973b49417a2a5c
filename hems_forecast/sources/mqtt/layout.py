"""This module describes where on a broker a device puts each of its numbers, and finds them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hems_forecast.sources.mqtt import payloads

# How a device's main counter treats the energy that flows back through it.
Backflow = Literal["left_out", "added", "maybe_subtracted"]


class TopicField(NamedTuple):
    """This is a place to find a number. Parts are added up, and fields of one part are alternatives."""

    topic: str
    field: str | None = None
    part: int = 0
    backflow: Backflow = "left_out"  # Only the field of an export counter says this.
    factor: float = 1.0  # The field's number times this is in the layout's unit.


TopicFields = tuple[TopicField, ...]


@dataclass(frozen=True)
class TopicLayout:
    """A layout names the topics and fields of one load's reading, and of what else its device tells."""

    fields: TopicFields
    unit: str | None
    availability: tuple[str, ...] = ()  # The load is offline if any of these topics says so.
    exported: TopicFields = ()  # These tell what flows back, in the same unit.
    unit_fields: TopicFields = ()  # The device announces its unit here.
    sparse: bool = False  # Messages hold only what has changed.
    by_the_clock: bool = False  # The device reports on a beat, even while its load is idle.
    negative_is_export: bool = False  # The reading is a power whose sign the maker defines.
    current: TopicFields = ()  # These give amperes.
    counterpart: TopicFields = ()  # These give the counter beside a power, or the power beside a counter.
    counterpart_unit: str = "W"
    rivals: TopicFields = ()  # These belong to other channels that the same topic could mean.
    third_phase: tuple[str, ...] = ()  # If these topics have readings, the rivals are phases.
    channel_topics: str = ""  # This tells the user which topics name a single channel.


def wants_power(unit: str | None) -> bool:
    return unit in ("W", "kW")


def wants_energy(unit: str | None) -> bool:
    return unit is not None and not wants_power(unit)


def split(pattern: str, topic: str) -> tuple[str, ...]:
    """Give the groups of a pattern that matches any topic. A group that is absent is empty."""
    match = re.fullmatch(pattern, topic, re.DOTALL)
    assert match, "every pattern starts with a group that takes any text"
    return match.groups("")


def values_in(
    document: Any, topic: str, fields: TopicFields, required: bool = False
) -> dict[TopicField, Any]:
    """Give each part that a message holds. Of a part's alternatives, the last with a value stands."""
    found: dict[int, tuple[TopicField, Any]] = {}
    absent = []
    for one in fields:
        if one.topic == topic:
            try:
                if (value := payloads.field_of(document, one.field)) is not None or one.part not in found:
                    found[one.part] = one, value
            except payloads.AbsentFieldError as error:
                absent.append(error)
    if required and absent and not found:
        raise absent[0]
    return dict(found.values())


def numbers_in(
    document: Any, topic: str, fields: TopicFields, required: bool = False
) -> dict[TopicField, float]:
    """Give the number of each part that a message holds, in the layout's unit."""
    if not fields:
        return {}
    return {
        one: payloads.number(value) * one.factor
        for one, value in values_in(document, topic, fields, required).items()
    }
