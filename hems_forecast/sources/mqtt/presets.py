"""This module knows where each kind of device puts its readings, so that a load needs only a topic."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from hems_forecast.core.errors import OptionsError
from hems_forecast.metering.metered import Role
from hems_forecast.sources.mqtt import shelly
from hems_forecast.sources.mqtt.layout import TopicField, TopicLayout, split, wants_energy, wants_power

Preset = Literal[
    "zigbee2mqtt", "tasmota", "shelly_gen1", "shelly_gen2", "esphome", "dsmr_reader", "mqtt_statestream"
]


@dataclass(frozen=True)
class MqttLoad:
    """These are the options of a load that is read over MQTT."""

    name: str
    topic: str
    preset: Preset | None = None
    field: str | None = None
    time_field: str | None = None
    unit: str | None = None
    availability_topic: str | None = None
    role: Role = "load"


def layout_of(load: MqttLoad) -> TopicLayout:
    """Work out where a load's readings are. Without a preset, the topic may tell one.

    >>> layout = layout_of(MqttLoad("dryer", "tele/dryer/SENSOR", unit="kW"))
    >>> layout.fields[0].field, layout.unit
    ('ENERGY.Power', 'W')
    """
    if preset := load.preset or _preset_for(load):
        # Zigbee meters tell the direction of their power in many ways, but count export in one.
        unit = "kWh" if (preset, load.role) == ("zigbee2mqtt", "grid_export") else load.unit
        layout = _PRESETS[preset](load.topic.rstrip("/"), load.field, unit)
    else:
        layout = TopicLayout((TopicField(load.topic, load.field),), load.unit)
    # Where a preset chose the field it knows the scale, and the load's unit only helped to choose.
    if load.unit and (load.field or layout.unit_fields or not layout.unit):
        layout = replace(layout, unit=load.unit, unit_fields=())
    if not layout.unit and not layout.unit_fields:
        raise OptionsError(f"The load {load.name!r} needs a unit (W, kW, Wh or kWh) or a preset.")
    return replace(layout, availability=(load.availability_topic,)) if load.availability_topic else layout


def _preset_for(load: MqttLoad) -> Preset | None:
    """Tell the preset from the topic. With a unit, the topic must be one that holds no bare number."""
    preset = next((preset for pattern, preset in _TOPIC_SHAPES if re.search(pattern, load.topic)), None)
    if not load.unit:
        return preset
    is_plain = not load.field or (preset == "zigbee2mqtt" and load.field in ("power", "energy"))
    return preset if is_plain and re.fullmatch(_WHOLE_DEVICE, load.topic) else None


def _zigbee2mqtt(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Read the power by default, because the energy counter moves in steps of 10 Wh."""
    field = field or ("energy" if wants_energy(unit) else "power")
    bridge = f"{topic.partition('/')[0]}/bridge/state"
    known = "kWh" if "energy" in field else "W" if "power" in field else None
    layout = TopicLayout((TopicField(topic, field),), known, (f"{topic}/availability", bridge))
    if not (match := re.fullmatch(r"(power|energy)(_\w+)?", field)):
        return layout
    is_power, endpoint = match[1] == "power", match[2] or ""
    return replace(
        layout,
        exported=(TopicField(topic, "produced_energy"),) if field == "energy" else (),
        current=(TopicField(topic, f"current{endpoint}"),),
        counterpart=(TopicField(topic, f"{'energy' if is_power else 'power'}{endpoint}"),),
        counterpart_unit="kWh" if is_power else "W",
    )


def _tasmota(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Read the counter by default, because the power is a snapshot every five minutes."""
    device = topic.removesuffix("/SENSOR") if "/" in topic else f"tele/{topic}"
    path = field or ("Power" if wants_power(unit) else "Total")
    path = f"ENERGY.{path}" if re.match(r"(Power|Total|Today|(Im|Ex)portActive)\b", path) else path
    is_counter = re.search(r"\.(Total|Today|(Im|Ex)portActive)\b", path)
    known = "W" if re.search(r"\.Power\b", path) else "kWh" if is_counter else None

    def energy(name: str) -> TopicField:
        return TopicField(f"{device}/SENSOR", f"ENERGY.{name}", backflow="maybe_subtracted")

    layout = TopicLayout(
        (TopicField(f"{device}/SENSOR", path),), known, (f"{device}/LWT",), by_the_clock=True
    )
    if path == "ENERGY.Power":
        layout = replace(layout, counterpart=(energy("Total"),), counterpart_unit="kWh")
        return replace(layout, current=(energy("Current"),), negative_is_export=not field)
    if path == "ENERGY.Total":
        # A meter that counts its import apart may put the sum of both directions in the total.
        fields = layout.fields if field else (*layout.fields, energy("ImportActive"))
        layout = replace(layout, fields=fields, exported=(energy("ExportActive"),))
        return replace(layout, current=(energy("Current"),), counterpart=(energy("Power"),))
    return layout


def _sensor_state(topic: str, field: str | None, unit: str | None) -> TopicLayout:
    """Read a sensor of ESPHome or mqtt_statestream. Until it announces its unit, its name tells it."""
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
    """Read the one reading that the topic names, or else both directions of the whole meter."""
    base, reading = split(r"(.*?)(?:/reading)?(?:/reading/(\w+))?", topic)
    if reading:
        known = "kW" if "currently" in reading else "kWh"
        is_fixed = reading.startswith(("electricity_", "phase_currently_"))
        return TopicLayout((TopicField(topic, field),), known if is_fixed else unit or known)
    if wants_power(unit):
        power = f"{base}/reading/electricity_currently"
        return TopicLayout(
            (TopicField(f"{power}_delivered"),), "kW", exported=(TopicField(f"{power}_returned"),)
        )
    delivered, returned = (
        tuple(TopicField(f"{base}/reading/electricity_{way}_{tariff}", part=tariff) for tariff in (1, 2))
        for way in ("delivered", "returned")
    )
    return TopicLayout(delivered, "kWh", exported=returned, by_the_clock=True)


_UNIT_WORDS = {"kwh": "kWh", "wh": "Wh", "kw": "kW", "energy": "kWh", "power": "W", "watts": "W"}
_PRESETS: dict[Preset, Callable[[str, str | None, str | None], TopicLayout]] = {
    "zigbee2mqtt": _zigbee2mqtt,
    "tasmota": _tasmota,
    "shelly_gen1": shelly.gen1,
    "shelly_gen2": shelly.gen2,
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
_WHOLE_DEVICE = r"zigbee2mqtt/[^/]+|shellies/[^/]+|dsmr(/reading)?|.+/(SENSOR|events/rpc|status/\w+:\d+)"
