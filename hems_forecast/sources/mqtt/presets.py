"""Where each kind of device puts its readings, so that a load needs only a topic."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from hems_forecast.core.errors import OptionsError
from hems_forecast.metering.metered import Role

Preset = Literal[
    "zigbee2mqtt", "tasmota", "shelly_gen1", "shelly_gen2", "esphome", "dsmr_reader", "mqtt_statestream"
]


@dataclass(frozen=True)
class MqttLoad:
    """A load's options. A `field`, `unit` or `availability_topic` overrides the preset's."""

    name: str
    topic: str
    preset: Preset | None = None
    field: str | None = None
    time_field: str | None = None
    unit: str | None = None
    availability_topic: str | None = None
    role: Role = "load"


class TopicField(NamedTuple):
    """A place to find a number. Parts are added up; channels of one part are alternatives."""

    topic: str
    field: str | None = None
    part: int = 0


@dataclass(frozen=True)
class TopicLayout:
    fields: tuple[TopicField, ...]
    unit: str | None
    availability: tuple[str, ...] = ()  # the load is offline if any of these says so
    exported: tuple[TopicField, ...] = ()  # a counter of what flows back to the grid
    unit_fields: tuple[TopicField, ...] = ()  # where the device announces its unit
    sparse: bool = False  # messages hold only what changed


def layout_of(load: MqttLoad) -> TopicLayout:
    """Without a unit or a preset, the preset is told from the topic."""
    preset = load.preset or (None if load.unit else preset_for(load.topic))
    if preset:
        layout = _PRESETS[preset](load.topic.rstrip("/"), load.field, load.unit)
    else:
        layout = TopicLayout((TopicField(load.topic, load.field),), load.unit)
    if load.unit:
        layout = replace(layout, unit=load.unit, unit_fields=())
    if not layout.unit and not layout.unit_fields:
        raise OptionsError(f"The load {load.name!r} needs a unit (W, kW, Wh or kWh) or a preset.")
    return replace(layout, availability=(load.availability_topic,)) if load.availability_topic else layout


def preset_for(topic: str) -> Preset | None:
    return next((preset for pattern, preset in _TOPIC_SHAPES if re.search(pattern, topic)), None)


def _is_energy(unit: str | None) -> bool:
    return unit is not None and unit not in ("W", "kW")


def _zigbee2mqtt(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Power by default: the energy counter moves in steps of 10 Wh."""
    field = field or ("energy" if _is_energy(unit) else "power")
    bridge = f"{topic.partition('/')[0]}/bridge/state"
    known = "kWh" if "energy" in field else "W" if "power" in field else None
    return TopicLayout((TopicField(topic, field),), known, (f"{topic}/availability", bridge))


def _tasmota(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """The counter by default: power is a snapshot every five minutes."""
    device = topic.removesuffix("/SENSOR") if "/" in topic else f"tele/{topic}"
    field = field or ("Power" if unit and not _is_energy(unit) else "Total")
    field = f"ENERGY.{field}" if re.match(r"(Power|Total|Today)\b", field) else field
    known = "W" if re.search(r"\.Power\b", field) else "kWh" if re.search(r"\.To(tal|day)\b", field) else None
    return TopicLayout((TopicField(f"{device}/SENSOR", field),), known, (f"{device}/LWT",))


def _shelly_gen1(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    device, channel, quantity = _split(r"(.*?)(/(?:relay|emeter|light|roller)/\d)?(/[a-z_]+)?", topic)
    if not channel:
        device, quantity = topic, ""
    quantity = quantity or {"Wmin": "/energy", "Wh": "/total"}.get(unit or "", "/power")
    if channel:
        sources = [channel]
    elif quantity == "/power":  # a plug has the relay, a three-phase meter the others
        sources = ["/relay/0", "/emeter/0", "/emeter/1", "/emeter/2"]
    else:
        sources = ["/relay/0" if quantity == "/energy" else "/emeter/0"]
    channels = tuple(
        TopicField(device + source + quantity, field, part) for part, source in enumerate(sources)
    )
    units = {"/power": "W", "/energy": "Wmin", "/total": "Wh", "/total_returned": "Wh"}
    return TopicLayout(channels, units.get(quantity), (f"{device}/online",))


_SHELLY_FIELDS = {  # power in W, then the counters of import and export in Wh
    "switch": ("apower", "aenergy.total", None),
    "pm1": ("apower", "aenergy.total", "ret_aenergy.total"),
    "light": ("apower", "aenergy.total", None),
    "cover": ("apower", "aenergy.total", None),
    "em": ("total_act_power", None, None),
    "emdata": (None, "total_act", "total_act_ret"),
    "em1": ("act_power", None, None),
    "em1data": (None, "total_act_energy", "total_act_ret_energy"),
}


def _shelly_gen2(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Listens to both the status topic, which is off by default, and the event stream."""
    device, named = _split(r"(.*?)(?:/events/rpc|/status/(\w+:\d+))?", topic)
    if field and (inner := re.fullmatch(r"(?:params\.)?(\w+:\d+)\.(.+)", field)):
        named, field = inner.groups()
    components = [named] if named else [f"{kind}:0" for kind in _SHELLY_FIELDS]

    def channels(column: int, chosen: str | None = None) -> tuple[TopicField, ...]:
        found: list[TopicField] = []
        for component in components:
            if path := chosen or _SHELLY_FIELDS.get(component.partition(":")[0], (None,) * 3)[column]:
                found.append(TopicField(f"{device}/status/{component}", path))
                found.append(TopicField(f"{device}/events/rpc", f"params.{component}.{path}"))
        return tuple(found)

    is_power = "power" in field if field else (bool(unit) and not _is_energy(unit)) or not channels(1)
    wanted = channels(0 if is_power else 1, field)
    if not wanted:
        raise OptionsError(f"The Shelly topic {topic} has no such reading: set the load's field and unit.")
    exported = () if is_power or field else channels(2)
    return TopicLayout(wanted, "W" if is_power else "Wh", (f"{device}/online",), exported, sparse=True)


def _sensor_state(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """ESPHome and mqtt_statestream. Until the sensor announces its unit, its name tells it."""
    sensor = topic.removesuffix("/state")
    node, _, name = sensor.rpartition("/sensor/")
    announced = (
        TopicField(f"{sensor}/unit_of_measurement"),
        TopicField(f"homeassistant/sensor/{node}/{name}/config", "unit_of_meas"),
        TopicField(f"homeassistant/sensor/{node}/{name}/config", "unit_of_measurement"),
    )
    words = re.split(r"[-_]", name.lower())
    by_name = next((unit for word, unit in _UNIT_WORDS.items() if word in words), None)
    status = (f"{node}/status",) if node else ()
    return TopicLayout((TopicField(f"{sensor}/state", field),), by_name, status, unit_fields=announced)


def _dsmr_reader(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    base, reading = _split(r"(.*?)(?:/reading)?(?:/reading/(\w+))?", topic)
    if reading:
        return TopicLayout((TopicField(topic, field),), "kW" if "currently" in reading else "kWh")
    if unit and not _is_energy(unit):
        power = f"{base}/reading/electricity_currently"
        return TopicLayout(
            (TopicField(f"{power}_delivered"),), "kW", exported=(TopicField(f"{power}_returned"),)
        )
    delivered, returned = (
        tuple(TopicField(f"{base}/reading/electricity_{way}_{tariff}", part=tariff) for tariff in (1, 2))
        for way in ("delivered", "returned")
    )
    return TopicLayout(delivered, "kWh", exported=returned)


def _split(pattern: str, topic: str) -> tuple[str, ...]:
    match = re.fullmatch(pattern, topic, re.DOTALL)
    assert match, "every pattern starts with a group that takes any text"
    return match.groups("")


_UNIT_WORDS = {"kwh": "kWh", "wh": "Wh", "kw": "kW", "energy": "kWh", "power": "W", "watts": "W"}
_PRESETS: dict[Preset, Callable[[str, str | None, str | None], TopicLayout]] = {
    "zigbee2mqtt": _zigbee2mqtt,
    "tasmota": _tasmota,
    "shelly_gen1": _shelly_gen1,
    "shelly_gen2": _shelly_gen2,
    "esphome": _sensor_state,
    "mqtt_statestream": _sensor_state,
    "dsmr_reader": _dsmr_reader,
}
_TOPIC_SHAPES: tuple[tuple[str, Preset], ...] = (
    (r"^zigbee2mqtt/", "zigbee2mqtt"),
    (r"^tele/|/SENSOR$", "tasmota"),
    (r"/events/rpc$|/status/\w+:\d+$|^shelly(?!ies)[\w-]+$", "shelly_gen2"),
    (r"^shellies/", "shelly_gen1"),
    (r"^dsmr(/|$)", "dsmr_reader"),
    (r"/sensor/[^/]+/state$", "esphome"),
)
