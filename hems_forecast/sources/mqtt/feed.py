"""One load's messages, turned into readings for its meters."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import tzinfo
from math import nan
from typing import Any

from hems_forecast.core.errors import InputError
from hems_forecast.metering.metered import Role, export_name
from hems_forecast.metering.meters.energy_bins import Bin
from hems_forecast.metering.meters.live import REORDER_READINGS, LiveMeter, meter_for
from hems_forecast.metering.meters.meter import HOUR, MINUTE
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.mqtt import payloads
from hems_forecast.sources.mqtt.payloads import AbsentFieldError, PayloadError
from hems_forecast.sources.mqtt.presets import MqttLoad, TopicField, layout_of

MAX_RATE = 10_000  # messages a second for each load, after a burst of
MAX_BURST = 1_000_000
_CLOCK_SKEW = 10 * MINUTE


@dataclass
class FeedState:
    """What outlives a restart. `source` tells whether the load's options still mean the same meter."""

    source: str
    unit: str | None
    meters: dict[str, LiveMeter] = field(default_factory=dict)
    heard: float | None = None  # when the latest reading arrived
    live: bool = True  # false while old readings are replayed
    offline: set[str] = field(default_factory=set)  # the availability topics that say so


@dataclass
class MessageCounts:
    """Since the start of this process."""

    readings: int = 0
    unreadable: int = 0
    retained: int = 0
    over_rate: int = 0


@dataclass
class _Flow:
    series: str
    channels: tuple[TopicField, ...]
    sign: int = 0  # of a two-way power reading, the half to keep
    step: float = 0.0  # between the latest readings
    parts: dict[int, float] = field(default_factory=dict)


class Feed:
    def __init__(self, load: MqttLoad, zone: tzinfo, saved: FeedState | None = None) -> None:
        self.load, self.zone, self.layout = load, zone, layout_of(load)
        self.counts = MessageCounts()
        self.problem: str | None = None  # with the latest message
        self._flows = self._flows_of(load)
        self._allowance, self._allowance_at = float(MAX_BURST), 0.0
        source = repr((self.layout.fields[0][:2], self.layout.unit, load.time_field, load.role))
        self.state = saved if saved and saved.source == source else FeedState(source, None)
        self.state.offline &= set(self.layout.availability)
        if self.layout.unit and not self.state.unit:
            self._use_unit(self.layout.unit)
        for live in self.state.meters.values():
            live.meter.signed = load.role != "load"

    @property
    def topics(self) -> list[str]:
        """The unit and availability come first, so that their retained messages do too."""
        channels = [*self.layout.unit_fields, *(one for flow in self._flows for one in flow.channels)]
        return list(dict.fromkeys([*self.layout.availability, *(channel.topic for channel in channels)]))

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        if not self._within_rate(now):
            self.counts.over_rate += 1
            self.problem = (
                f"More than {MAX_RATE:,} messages a second arrive: make the device report less often."
            )
            return
        try:
            document = payloads.decode(payload)
            if topic in self.layout.availability:
                self._set_online(topic, payloads.is_online(document), now)
            elif announcing := [one for one in self.layout.unit_fields if one.topic == topic]:
                for unit in _found(document, announcing).values():
                    self._use_unit(str(unit))
            elif retained and not self.load.time_field:
                self.counts.retained += 1  # of unknown age
            else:
                self._read(topic, document, retained, now)
        except InputError as error:
            self.counts.unreadable += 1
            self.problem = str(error)

    def skip(self, since: float, until: float) -> None:
        if self.state.live:
            for meter in self.state.meters.values():
                meter.skip(since, until)

    def report(self, now: float, listened_until: float) -> dict[tuple[str, Role], list[Bin]]:
        """Give the ended bins that are new or revised, by channel and role."""
        held = listened_until if self.state.live else None
        return {self._label(name): meter.report(now, held) for name, meter in self.state.meters.items()}

    def running(self, now: float, listened_until: float) -> dict[tuple[str, Role], list[Bin]]:
        """Give the bins of the running hour, by channel and role."""
        held = listened_until if self.state.live else None
        return {self._label(name): meter.running(now, held) for name, meter in self.state.meters.items()}

    def _label(self, channel: str) -> tuple[str, Role]:
        return channel, self.load.role if channel == self.load.name else "grid_export"

    def _flows_of(self, load: MqttLoad) -> list[_Flow]:
        channels, exported = self.layout.fields, self.layout.exported
        if load.role == "grid_export":
            return [_Flow(load.name, exported or channels)]
        if load.role == "grid" and exported:
            return [_Flow(load.name, channels), _Flow(export_name(load.name), exported)]
        if load.role == "grid":
            return [_Flow(load.name, channels, sign=1), _Flow(export_name(load.name), channels, sign=-1)]
        return [_Flow(load.name, channels)]

    def _within_rate(self, now: float) -> bool:
        earned = max(now - self._allowance_at, 0) * MAX_RATE
        self._allowance, self._allowance_at = min(self._allowance + earned, MAX_BURST), now
        if self._allowance < 1:
            return False
        self._allowance -= 1
        return True

    def _use_unit(self, symbol: str) -> None:
        if symbol == self.state.unit:
            return
        self.state.unit = None  # stays so if the unit is unknown
        unit, self.state.unit = unit_named(symbol), symbol
        window = REORDER_READINGS if self.load.time_field else 0
        for flow in self._flows:
            if flow.series in self.state.meters:
                self.state.meters[flow.series].start_over(meter_for(unit, self.load.role != "load"))
            else:
                self.state.meters[flow.series] = LiveMeter(meter_for(unit, self.load.role != "load"), window)

    def _set_online(self, topic: str, online: bool, now: float) -> None:
        if online:
            self.state.offline.discard(topic)
        else:
            self.state.offline.add(topic)
            for meter in self.state.meters.values():
                meter.add(max(now, meter.time) if self.state.live else meter.time, nan)

    def _read(self, topic: str, document: Any, retained: bool, now: float) -> None:
        if not self.state.unit:
            raise PayloadError("The device has announced no unit of power or energy: set the load's unit.")
        for flow in self._flows:
            found = _found(document, [one for one in flow.channels if one.topic == topic], self.layout.sparse)
            if not found:
                continue
            meter = self.state.meters[flow.series]
            time = self._time_of(document, now if self.state.live else meter.time + flow.step, now)
            if retained and time <= meter.time:
                continue
            flow.step = min(max(time - meter.time, 0), HOUR)
            flow.parts.update({part: payloads.number(value) for part, value in found.items()})
            self._add(flow, meter, time)
            self.counts.readings += flow is self._flows[0]
            self.state.heard, self.state.live, self.problem = now, time > now - _CLOCK_SKEW, None

    def _add(self, flow: _Flow, meter: LiveMeter, time: float) -> None:
        value = sum(flow.parts.values())
        if meter.meter.kind == "power":
            meter.add(time, max(flow.sign * value, 0.0) if flow.sign else value)
        elif flow.sign >= 0 and all(channel.part in flow.parts for channel in flow.channels):
            meter.add(time, value)
            flow.parts.clear()  # tariff registers come together, and are added up as a set

    def _time_of(self, document: Any, expected: float, now: float) -> float:
        if not self.load.time_field:
            return now
        time = payloads.timestamp(payloads.field_of(document, self.load.time_field), self.zone, expected)
        if time > now + _CLOCK_SKEW:
            raise PayloadError("The time field lies in the future: check the device's clock and time zone.")
        return time


def _found(document: Any, channels: list[TopicField], sparse: bool = True) -> dict[int, Any]:
    """The value of each part that the message holds."""
    found = {}
    for channel in channels:
        try:
            found[channel.part] = payloads.field_of(document, channel.field)
        except AbsentFieldError:
            if not sparse:
                raise
    return found
