"""This module holds the types in which a part of the service hands over its topics and entities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Sensor:
    id: str
    name: str
    state: str | float | None  # This is None while it is being worked out.
    attributes: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    platform: Literal["sensor", "binary_sensor", "select", "text"] = "sensor"


@dataclass(frozen=True, eq=False)
class Section:
    """A section is published once, so hand over the same object for as long as nothing changes.

    `topics` maps each topic under the base topic to its JSON, or to None while there is nothing to say.
    The sensors belong to the service's own device, unless `key` and `title` name another.
    Whatever is no longer handed over is cleared from the broker.
    """

    topics: Mapping[str, Any]
    sensors: Sequence[Sensor] = ()
    key: str = ""
    title: str = ""
