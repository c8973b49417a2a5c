"""This module turns one load's messages into readings for its meters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo
from math import nan
from typing import Any

from hems_forecast.core.errors import InputError
from hems_forecast.metering.metered import Role, export_name
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.energy_bins import Bin
from hems_forecast.metering.meters.live import REORDER_READINGS, LiveMeter, meter_for
from hems_forecast.metering.meters.meter import HOUR, MINUTE
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.mqtt import payloads
from hems_forecast.sources.mqtt.cross_check import CrossCheck
from hems_forecast.sources.mqtt.directions import ImportCount, Registers, TwoWayReading, flow_of
from hems_forecast.sources.mqtt.layout import TopicField, numbers_in, values_in
from hems_forecast.sources.mqtt.payloads import PayloadError
from hems_forecast.sources.mqtt.presets import MqttLoad, layout_of
from hems_forecast.sources.mqtt.rhythm import Rhythm

MAX_RATE = 10_000  # Each load may send this many messages a second, once it has used up its burst.
MAX_BURST = 1_000_000
_CLOCK_SKEW = 10 * MINUTE
_IN_USE = 10  # A channel that shows more W or Wh than this has something connected.


@dataclass
class FeedState:
    """This is what outlives a restart. `source` tells whether the options still mean the same meter."""

    source: str
    unit: str | None
    meters: dict[str, LiveMeter] = field(default_factory=dict)
    heard: float | None = None  # The latest reading arrived then.
    deaf_seconds: float = 0.0  # Nobody has listened for so long since then.
    live: bool = True  # This is false while old readings are replayed.
    offline: set[str] = field(default_factory=set)  # These availability topics say that it is offline.
    import_count: ImportCount = field(default_factory=ImportCount)
    cross_check: CrossCheck = field(default_factory=CrossCheck)
    rhythm: Rhythm = field(default_factory=Rhythm)


@dataclass
class MessageCounts:
    """These count a load's messages since the start of this process."""

    readings: int = 0
    unreadable: int = 0
    retained: int = 0
    over_rate: int = 0


class Feed:
    """A feed reads the messages of one load.

    `home_roles` are the roles of all the home's loads, and `twin_roles` those of the other loads that
    read the same field.
    """

    def __init__(
        self,
        load: MqttLoad,
        zone: tzinfo,
        saved: FeedState | None,
        home_roles: Collection[Role],
        twin_roles: Collection[Role],
    ) -> None:
        self.load, self.zone, self.layout = load, zone, layout_of(load)
        self.home_roles, self.twin_roles = home_roles, twin_roles
        self.counts = MessageCounts()
        self.problem: str | None = None  # This says why the latest message could not be read.
        self.topic_exists = False  # Some message shows that the topic is spelt rightly.
        self.exports: tuple[float, float] | None = None  # These are the first and the latest export.
        self._busy_rivals: Counter[TopicField] = Counter()
        self._has_third_phase = False
        self._registers = Registers(self.layout)
        self._step = 0.0  # The latest two readings lay this many seconds apart.
        self._missed_messages = True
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
        """These are the topics to hear. Availability and unit come first, as do their retained messages."""
        layout = self.layout
        read = layout.fields + layout.exported + layout.current + layout.counterpart + layout.rivals
        return list(dict.fromkeys([*layout.availability, *(one.topic for one in layout.unit_fields + read)]))

    @property
    def is_ambiguous(self) -> bool:
        """Tell whether the device has other channels in use that the load's topic could also mean."""
        return max(self._busy_rivals.values(), default=0) > 1 and not self._has_third_phase

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        if not self._within_rate(now):
            self.counts.over_rate += 1
            self.problem = (
                f"More than {MAX_RATE:,} messages a second arrive: make the device report less often."
            )
            return
        if not self.topic_exists:
            self.topic_exists = f"{topic}/".startswith(f"{self.load.topic.rstrip('/')}/")
        try:
            document = payloads.decode(payload)
            if topic in self.layout.availability:
                self._set_online(topic, payloads.is_online(document), now)
            elif self.layout.unit_fields and any(one.topic == topic for one in self.layout.unit_fields):
                for unit in values_in(document, topic, self.layout.unit_fields).values():
                    self._use_unit(str(unit))
            elif retained and not self.load.time_field:
                self.counts.retained += 1  # Nobody knows how old it is.
            else:
                if self.layout.counterpart or self.layout.rivals or self.layout.current:
                    self._note_other_fields(topic, document)
                self._read(topic, document, retained, now)
        except InputError as error:
            self.counts.unreadable += 1
            self.problem = str(error)

    def skip(self, since: float, until: float) -> None:
        """Note that nobody listened between two times."""
        self._missed_messages = True
        self.state.deaf_seconds += max(until - since, 0)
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
        self.state.unit = None  # It stays so if the unit is unknown.
        unit, self.state.unit = unit_named(symbol), symbol
        name, role = self.load.name, self.load.role
        for channel in [name, export_name(name)] if role == "grid" else [name]:
            meter = meter_for(unit, signed=role != "load")
            if channel in self.state.meters:
                self.state.meters[channel].start_over(meter)
            else:
                self.state.meters[channel] = LiveMeter(meter, REORDER_READINGS if self.load.time_field else 0)

    def _set_online(self, topic: str, online: bool, now: float) -> None:
        if online:
            self.state.offline.discard(topic)
        else:
            self.state.offline.add(topic)
            self._missed_messages = True
            for meter in self.state.meters.values():
                meter.add(max(now, meter.time) if self.state.live else meter.time, nan)

    def _note_other_fields(self, topic: str, document: Any) -> None:
        """Take what the device tells beside its reading. A fault there never costs the reading."""
        layout = self.layout
        self._has_third_phase |= topic in layout.third_phase
        with suppress(PayloadError):
            for rival, value in numbers_in(document, topic, layout.rivals).items():
                self._busy_rivals[rival] += abs(value) > _IN_USE
            amps, other = (
                numbers_in(document, topic, fields) for fields in (layout.current, layout.counterpart)
            )
            if amps or other:
                scale = unit_named(layout.counterpart_unit).scale
                self.state.cross_check.note(
                    sum(amps.values()) if amps else None, sum(other.values()) * scale if other else None
                )

    def _read(self, topic: str, document: Any, retained: bool, now: float) -> None:
        if not self.state.unit:
            raise PayloadError("The device has announced no unit of power or energy: set the load's unit.")
        main = numbers_in(document, topic, self.layout.fields, required=not self.layout.sparse)
        exported = numbers_in(document, topic, self.layout.exported)
        if not main and not exported:
            return
        own = self.state.meters[self.load.name]
        time = self._time_of(document, now if self.state.live else own.time + self._step, now)
        if retained and time <= own.time:
            return
        self._step = min(max(time - own.time, 0), HOUR)
        for reading in self._registers.add(time, main, exported, own.meter.kind == "power"):
            self._meter(reading, own)
        if main:
            self._heard(now, own)
        self.state.live = time > now - _CLOCK_SKEW

    def _heard(self, now: float, own: LiveMeter) -> None:
        rhythm = self.state.rhythm
        if self.state.heard is not None and not self._missed_messages:
            rhythm.note(now, now - self.state.heard)
        if not rhythm.reports_while_idle and own.meter.kind == "counter" and (run := own.meter.run):
            kept_reporting = run.time - run.moved >= HOUR and rhythm.patience <= 4 * HOUR
            rhythm.reports_while_idle = kept_reporting or (self.layout.by_the_clock and bool(rhythm.longest))
        self.counts.readings += 1
        self.state.heard, self.state.deaf_seconds = now, 0.0
        self.problem, self._missed_messages = None, False

    def _meter(self, reading: TwoWayReading, own: LiveMeter) -> None:
        if reading.exported is not None:
            kwh = reading.exported * own.meter.scale
            self.exports = (self.exports[0] if self.exports else kwh), kwh
        elif self.load.role == "grid_export" and self.layout.exported:
            raise PayloadError("The device sends no count of its export: set the field that holds it.")
        if own.meter.kind == "counter":
            exported = self._meter_count(reading, own, own.meter)
        else:
            exported = self._meter_power(reading, own)
        if self.load.role == "grid" and exported is not None:
            self.state.meters[export_name(self.load.name)].add(reading.time, exported)

    def _meter_count(self, reading: TwoWayReading, own: LiveMeter, counter: CounterMeter) -> float | None:
        """Meter the load's own count, and give the count of its export."""
        role = self.load.role
        imported = self.state.import_count.of(reading, counter.scale)
        if reading.exported is not None and role in ("solar", "battery_charge", "battery_discharge"):
            counter.runs_backwards = True  # Their count is the difference of the two directions.
        if (
            self.state.cross_check.counter(reading.time, reading.main * counter.scale)
            or role == "grid_export"
        ):
            own.add(reading.time, flow_of(role, imported, reading, self.twin_roles))
        # If a load of its own counts the export, it must not count twice.
        return None if "grid_export" in self.home_roles else reading.exported

    def _meter_power(self, reading: TwoWayReading, own: LiveMeter) -> float | None:
        """Meter the load's own power, and give the power of its export."""
        role, kw = self.load.role, reading.main * own.meter.scale
        believed = self.state.cross_check.power(reading.time, kw)
        power = reading.main if believed == kw else believed / own.meter.scale
        is_two_way = role == "grid" or (role == "grid_export" and self.layout.negative_is_export)
        if is_two_way and reading.exported is None:
            power, reading = max(power, 0.0), reading._replace(exported=max(-power, 0.0))
        own.add(reading.time, flow_of(role, power, reading, self.twin_roles))
        return reading.exported

    def _time_of(self, document: Any, expected: float, now: float) -> float:
        if not self.load.time_field:
            return now
        time = payloads.timestamp(payloads.field_of(document, self.load.time_field), self.zone, expected)
        if time > now + _CLOCK_SKEW:
            raise PayloadError("The time field lies in the future: check the device's clock and time zone.")
        return time
