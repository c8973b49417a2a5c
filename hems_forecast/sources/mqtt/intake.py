"""Messages for the configured loads in, hours of energy out."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Hour
from hems_forecast.metering.meters.energy_bins import MeteredHour
from hems_forecast.metering.meters.meter import HOUR
from hems_forecast.sources.mqtt.feed import Feed, FeedState
from hems_forecast.sources.mqtt.health import LoadHealth, health_of
from hems_forecast.sources.mqtt.presets import MqttLoad

log = logging.getLogger(__name__)

STATE_VERSION = 1
_CLOCK_LEAP = 2 * HOUR  # between two calls: the machine slept, or its clock was set

Hours = dict[str, list[MeteredHour]]


@dataclass
class _State:
    version: int = STATE_VERSION
    listened_until: float | None = None
    feeds: dict[str, FeedState] = field(default_factory=dict)


_STATE = TypeAdapter(_State)


class Intake:
    """Safe to call from several threads. Times are Unix seconds by the caller's clock.

    `state` is what `flush` last saved. Call `flush` about once a minute, and as each hour turns.
    """

    def __init__(
        self, loads: Sequence[MqttLoad], zone: tzinfo = UTC, state: dict[str, Any] | None = None
    ) -> None:
        saved = _restored(state)
        self._feeds = [Feed(load, zone, saved.feeds.get(load.name)) for load in loads]
        self._by_topic: dict[str, list[Feed]] = {}
        for feed in self._feeds:
            for topic in feed.topics:
                self._by_topic.setdefault(topic, []).append(feed)
        self._listened_until, self._listening = saved.listened_until, False
        self._unsaved: dict[str, dict[Hour, MeteredHour]] = {}
        self._logged: set[tuple[str, str]] = set()
        self._lock = threading.Lock()

    @property
    def topics(self) -> list[str]:
        return list(self._by_topic)

    def set_zone(self, zone: tzinfo) -> None:
        """The zone of time fields that carry no offset."""
        for feed in self._feeds:
            feed.zone = zone

    def connected(self, now: float) -> None:
        with self._lock:
            self._listen(now)

    def disconnected(self, now: float) -> None:
        with self._lock:
            if self._listening:
                self._listen(now)
            self._listening = False

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        """Never raises: a payload that cannot be read is counted and skipped."""
        with self._lock:
            self._listen(now)
            for feed in self._by_topic.get(topic, ()):
                feed.receive(topic, payload, retained, now)
                if feed.problem and (feed.load.name, feed.problem) not in self._logged:
                    self._log_once(feed.load.name, feed.problem)

    def flush(self, now: float, save: Callable[[Hours, dict[str, Any]], None]) -> None:
        """Hand `save` the ended hours that are new or revised, by series, and the state to keep.

        Each hour replaces its earlier figure. If `save` raises, its hours come again next time.
        """
        with self._lock:
            if self._listening:
                self._listen(now)
            for feed in self._feeds:
                for series, hours in feed.report(now, self._listened_until or now).items():
                    self._unsaved.setdefault(series, {}).update((metered.hour, metered) for metered in hours)
            feeds = {feed.load.name: feed.state for feed in self._feeds}
            state = _STATE.dump_python(_State(STATE_VERSION, self._listened_until, feeds), mode="json")
        save({series: list(hours.values()) for series, hours in self._unsaved.items() if hours}, state)
        self._unsaved = {}

    def health(self, now: float) -> list[LoadHealth]:
        with self._lock:
            return [health_of(feed, now) for feed in self._feeds]

    def _listen(self, now: float) -> None:
        since = self._listened_until
        if since is not None and (not self._listening or now - since > _CLOCK_LEAP):
            for feed in self._feeds:
                feed.skip(since, now)
        self._listened_until, self._listening = now, True

    def _log_once(self, name: str, problem: str) -> None:
        if len(self._logged) < 10 * len(self._feeds):
            self._logged.add((name, problem))
            log.warning("Skipping messages for %r. %s", name, problem)


def _restored(state: dict[str, Any] | None) -> _State:
    version = state.get("version") if isinstance(state, dict) else None
    if isinstance(version, int) and version > STATE_VERSION:
        raise InputError("The meters' saved state was written by a newer release: update hems-forecast.")
    try:
        return _STATE.validate_python(state or {})
    except ValidationError:
        log.warning("The meters' saved state is damaged, so the open hour is measured from now on.")
        return _State()
