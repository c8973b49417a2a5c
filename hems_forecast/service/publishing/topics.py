"""This module turns a snapshot of the service into its retained messages, by topic."""

import re
from collections.abc import Sequence
from typing import Any

from hems_forecast import __version__
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.service.names import series_key, topic_level
from hems_forecast.service.options import MqttOptions
from hems_forecast.service.publishing import payloads, sensors
from hems_forecast.service.publishing.payloads import encode
from hems_forecast.service.publishing.section import Section, Sensor
from hems_forecast.service.snapshot import SeriesView, Snapshot

Messages = dict[str, str | None]  # None marks a topic of ours that has nothing new to say yet.

_PRODUCT = "HEMS Forecast"
_TITLES = {HOUSEHOLD: "Household", BASE_LOAD: "Base load"}


class Topics:
    def __init__(self, options: MqttOptions) -> None:
        self.options = options
        self._basis: tuple[object, ...] = ()
        self._by_view: dict[SeriesView, Messages] = {}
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
        if (basis := (snapshot.series, health, snapshot.away, tuple(sections))) != self._basis:
            self._by_view = {
                view: self._by_view.get(view) or self._of_section(_series_section(view, snapshot))
                for view in snapshot.series
            }
            self._all = self._of_service(snapshot, health, sections)
            for messages in (*self._by_view.values(), *map(self._of_section, sections)):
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
            views = {view.key: view for view in snapshot.series}
            found = [sensors.status_sensor(health), sensors.optimiser_sensor(views, snapshot.calendar)]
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
            "object_id": object_id,  # the same, for Home Assistant before 2025.10
        }


def _series_section(view: SeriesView, snapshot: Snapshot) -> Section:
    level = topic_level(view.name)
    forecast = payloads.forecast_payload(view, snapshot.horizon_hours, snapshot.away)
    told = payloads.predictability_payload(view.name, view.predictability) if view.predictability else None
    return Section(
        {f"forecast/{level}": forecast, f"predictability/{level}": told},
        sensors.series_sensors(view, snapshot.calendar, forecast),
        view.key,
        f"{_TITLES.get(view.name, view.name)} forecast",
    )
