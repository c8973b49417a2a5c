"""This module holds the presets of Shelly devices, which may have several channels and count both ways."""

import re
from dataclasses import replace
from typing import NamedTuple

from hems_forecast.core.errors import OptionsError
from hems_forecast.sources.mqtt.layout import (
    Backflow,
    TopicField,
    TopicFields,
    TopicLayout,
    split,
    wants_energy,
    wants_power,
)

_GEN1_UNITS = {"/power": "W", "/energy": "Wmin", "/total": "Wh", "/total_returned": "Wh"}
_GEN1_CLAMPS = ["/emeter/0", "/emeter/1", "/emeter/2"]


def gen1(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Read the channel that the topic names. A bare device gives its first relay, or all its clamps."""
    device, channel, named = split(r"(.*?)(/(?:relay|emeter|light|roller)/\d)?(/[a-z_]+)?", topic)
    if not channel:
        device, named = topic, ""
    relays = [channel] * ("emeter" not in channel) if channel else ["/relay/0"]
    clamps = [channel] * ("emeter" in channel) if channel else _GEN1_CLAMPS
    counter = "/total" if clamps and not (relays and unit == "Wmin") else "/energy"
    quantity = named or (counter if wants_energy(unit) else "/power")

    def fields(name: str, channels: list[str], path: str | None = None) -> TopicFields:
        return tuple(TopicField(device + one + name, path, part) for part, one in enumerate(channels))

    # A relay counts watt-minutes, and a clamp counts watt-hours.
    counters = fields("/total", clamps) + tuple(
        TopicField(f"{device}{relay}/energy", part=len(clamps), factor=1 / 60) for relay in relays
    )
    read = fields(quantity, relays if quantity == "/energy" and relays else relays + clamps, field)
    layout = TopicLayout(
        counters if quantity == "/total" and clamps and not field else read,
        _GEN1_UNITS.get(quantity),
        (f"{device}/online",),
        exported=fields("/total_returned", clamps) if quantity == "/total" else (),
        by_the_clock=True,
        rivals=()
        if channel
        else fields("/power", ["/relay/1", "/emeter/1"]) + fields("/total", ["/emeter/1"]),
        third_phase=tuple(f"{device}/emeter/2/{name}" for name in ("power", "total")),
        channel_topics=f"{device}/relay/N or {device}/emeter/N",
    )
    if quantity in ("/total", "/energy"):
        return replace(layout, counterpart=fields("/power", relays + clamps))
    if quantity != "/power":
        return layout
    # The phases come in separate messages, so only a single channel can be checked against itself.
    layout = replace(layout, counterpart=counters[-1:], counterpart_unit="Wh", negative_is_export=not named)
    return replace(layout, current=fields("/current", clamps)) if channel else layout


class _Component(NamedTuple):
    """These are the fields of one kind of component: power in W, counters in Wh, and current in A."""

    power: str | None = None
    counter: str | None = None
    exported: str | None = None
    current: str | None = None
    backflow: Backflow = "left_out"


_COMPONENTS = {
    "switch": _Component("apower", "aenergy.total", "ret_aenergy.total", "current", "added"),
    "pm1": _Component("apower", "aenergy.total", "ret_aenergy.total", "current", "added"),
    "light": _Component("apower", "aenergy.total", current="current"),
    "cover": _Component("apower", "aenergy.total", current="current"),
    "em": _Component("total_act_power", current="total_current"),
    "emdata": _Component(counter="total_act", exported="total_act_ret"),
    "em1": _Component("act_power", current="current"),
    "em1data": _Component(counter="total_act_energy", exported="total_act_ret_energy"),
}
_TWINS = {"em": "emdata", "emdata": "em", "em1": "em1data", "em1data": "em1"}  # These share a clamp.
_CHANNELS = 4


def gen2(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Listen to the event stream, and to the status topics, which a device has off by default."""
    device, named = split(r"(.*?)(?:/events/rpc|/status/(\w+:\d+))?", topic)
    if field and (inner := re.fullmatch(r"(?:params\.)?(\w+:\d+)\.(.+)", field)):
        named, field = inner.groups()
    components = [named] if named else [f"{kind}:0" for kind in _COMPONENTS]
    kind, _, number = named.partition(":")
    twins = [f"{_TWINS[kind]}:{number}"] if kind in _TWINS else components

    def fields(column: str, of: list[str] = components, chosen: str | None = None) -> TopicFields:
        found: list[TopicField] = []
        for component in of:
            known = _COMPONENTS.get(component.partition(":")[0], _Component())
            if path := chosen or getattr(known, column):
                found.append(TopicField(f"{device}/status/{component}", path, 0, known.backflow))
                found.append(
                    TopicField(f"{device}/events/rpc", f"params.{component}.{path}", 0, known.backflow)
                )
        return tuple(found)

    if not field and named and not fields("power" if wants_power(unit) else "counter") and unit:
        components[:], twins = twins, [named]  # A clamp's power and counter are in two components.
    is_power = "power" in field if field else wants_power(unit) or not fields("counter")
    column, other = ("power", "counter") if is_power else ("counter", "power")
    if not (wanted := fields(column, chosen=field)):
        raise OptionsError(f"The Shelly topic {topic} has no such reading: set the load's field and unit.")
    availability, unit = (f"{device}/online",), "W" if is_power else "Wh"
    if field and not any(one.field == field for one in fields(column)):
        return TopicLayout(wanted, unit, availability, sparse=True)
    further = [f"{kind}:{number}" for kind in _COMPONENTS for number in range(1, _CHANNELS)]
    return TopicLayout(
        wanted,
        unit,
        availability,
        exported=() if is_power else fields("exported"),
        sparse=True,
        negative_is_export=is_power and not field,
        current=fields("current"),
        counterpart=fields(other, twins),
        counterpart_unit="Wh" if is_power else "W",
        rivals=() if named else fields(column, further),
        channel_topics=f"{device}/status/switch:N or {device}/status/em1data:N",
    )
