"""This module turns a snapshot of the service into its retained messages, by topic."""

import re
from collections.abc import Sequence
from typing import Any

from hems_forecast import __version__
from hems_forecast.service.names import series_key
from hems_forecast.service.options import MqttOptions
from hems_forecast.service.publishing import payloads, sensors
from hems_forecast.service.publishing.forecast_sections import ForecastSections
from hems_forecast.service.publishing.payloads import encode
from hems_forecast.service.publishing.section import Section, Sensor
from hems_forecast.service.snapshot import Snapshot

Messages = dict[str, str | None]  # None marks a topic of ours that has nothing new to say yet.

_PRODUCT = "HEMS Forecast"


class Topics:
    def __init__(self, options: MqttOptions) -> None:
        self.options = options
        self._basis: tuple[object, ...] = ()
        self._forecasts = ForecastSections()
        self._by_section: dict[Section, Messages] = {}
        self._all: Messages = {}

    @property
    def status(self) -> str:
        return self._own("status")

    @property
    def away_command(self) -> str:
        return self._own("away/set")

    @property
    def home_assistant_status(self) -> str:
        return f"{self.options.discovery_prefix}/status"

    def messages(self, snapshot: Snapshot, sections: Sequence[Section] = ()) -> Messages:
        """Give every message. This costs little when nothing has changed."""
        health = payloads.health_payload(snapshot.health)
        sections = [*self._forecasts.of(snapshot), *sections]
        if (basis := (sections, health, snapshot.away)) != self._basis:
            self._by_section = {one: self._by_section.get(one) or self._of_section(one) for one in sections}
            self._all = self._of_service(snapshot, health, sections)
            for messages in self._by_section.values():
                self._all |= messages
            self._basis = basis
        return self._all

    def _of_section(self, section: Section) -> Messages:
        messages: Messages = {
            self._own(topic): None if payload is None else encode(payload)
            for topic, payload in section.topics.items()
        }
        if self.options.discovery and section.key:
            device = {"name": section.title, "via_device": self._id}
            messages |= self._device(section.key, device, section.sensors, {})
        return messages

    def _of_service(
        self, snapshot: Snapshot, health: dict[str, Any], sections: Sequence[Section]
    ) -> Messages:
        messages: Messages = {
            self._own("health"): encode(health),
            self._own("away"): "ON" if snapshot.away else "OFF",
        }
        if self.options.discovery:
            found = [sensors.status_sensor(health)]
            found += [sensor for section in sections if not section.key for sensor in section.sensors]
            switch = self._entity("switch", "", "away", "Away") | {
                "state_topic": self._own("away"),
                "command_topic": self.away_command,
                "icon": "mdi:bag-suitcase",
            }
            messages |= self._device("", {"name": _PRODUCT}, found, {"away": switch})
        return messages

    @property
    def _id(self) -> str:
        """This tells two services on one broker apart."""
        return series_key(self.options.base_topic)

    def _own(self, topic: str) -> str:
        return f"{self.options.base_topic}/{topic}"

    def _device(
        self, key: str, device: dict[str, str], found: Sequence[Sensor], others: dict[str, Any]
    ) -> Messages:
        """Each series is a device of its own, so that one empty message removes all its entities."""
        device_id = f"{self._id}_{key}" if key else self._id
        components = dict(others)
        states: Messages = {}
        for sensor in found:
            topic = self._own("/".join(filter(None, ("sensor", key, sensor.id))))
            known = sensor.state is not None
            states[f"{topic}/attributes"] = encode(sensor.attributes) if known else None
            states[f"{topic}/state"] = str(sensor.state) if known else None
            components[sensor.id] = (
                self._entity(sensor.platform, key, sensor.id, sensor.name) | sensor.settings
            )
            components[sensor.id] |= {
                "state_topic": f"{topic}/state",
                "json_attributes_topic": f"{topic}/attributes",
            }
        config = {
            "device": {"identifiers": [device_id], "model": _PRODUCT, "sw_version": __version__, **device},
            "origin": {"name": _PRODUCT, "sw_version": __version__},
            "availability_topic": self.status,
            "components": components,
        }
        return {f"{self.options.discovery_prefix}/device/{device_id}/config": encode(config), **states}

    def _entity(self, platform: str, key: str, entity: str, name: str) -> dict[str, Any]:
        object_id = "_".join(re.findall("[a-z0-9]+", f"{self._id} {key} {entity}"))
        return {
            "platform": platform,
            "name": name,
            "unique_id": f"{self._id}:{key}:{entity}",
            "default_entity_id": f"{platform}.{object_id}",
            "object_id": object_id,  # Home Assistant before 2025.10 reads this one.
        }
