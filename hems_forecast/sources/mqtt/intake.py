"""This module takes the MQTT messages of all loads, and gives the energy that they metered."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, tzinfo
from typing import Any

from hems_forecast.metering.metered import Metered, Role
from hems_forecast.metering.meters.energy_bins import Bin, changes_of, metered_of
from hems_forecast.metering.meters.meter import HOUR
from hems_forecast.sources.mqtt.feed import Feed
from hems_forecast.sources.mqtt.load_health import LoadHealth, health_of
from hems_forecast.sources.mqtt.presets import MqttLoad
from hems_forecast.sources.mqtt.saved_state import SavedState

log = logging.getLogger(__name__)

_CLOCK_LEAP = 2 * HOUR  # After so long between two calls, the machine has slept or its clock was set.


class Intake:
    """The intake meters every load that is read over MQTT. Several threads may call it.

    Times are Unix seconds by the caller's clock, and `state` is what `flush` last saved. Call `flush`
    about once a minute, and as each hour turns. `other_roles` are those of the home's other meters.

    >>> intake = Intake([MqttLoad("kettle", "kitchen/kettle", unit="W")])
    >>> intake.receive("kitchen/kettle", b"2000", False, now=0)
    >>> intake.flush(900, lambda metered, state: print(metered[0].channel, metered[0].kwh))
    kettle [0.5]
    """

    def __init__(
        self,
        loads: Sequence[MqttLoad],
        zone: tzinfo = UTC,
        state: dict[str, Any] | None = None,
        other_roles: Collection[Role] = (),
    ) -> None:
        saved = SavedState.restored(state)
        roles = {*other_roles, *(load.role for load in loads)}
        self._feeds = [
            Feed(load, zone, saved.feeds.get(load.name), roles, _twin_roles(load, loads)) for load in loads
        ]
        self._by_topic: dict[str, list[Feed]] = {}
        for feed in self._feeds:
            for topic in feed.topics:
                self._by_topic.setdefault(topic, []).append(feed)
        self._listened_until = saved.listened_until
        self._listening_since: float | None = None
        self._unsaved: dict[tuple[str, Role], dict[tuple[int, int], Bin]] = {}
        self._logged: set[tuple[str, str]] = set()
        self._lock = threading.Lock()

    @property
    def topics(self) -> list[str]:
        return list(self._by_topic)

    def set_zone(self, zone: tzinfo) -> None:
        """Set the zone of the time fields that carry no offset."""
        for feed in self._feeds:
            feed.zone = zone

    def connected(self, now: float) -> None:
        with self._lock:
            self._listen(now)

    def disconnected(self, now: float) -> None:
        with self._lock:
            self._keep_listening(now)
            self._listening_since = None

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        """Take one message. A payload that cannot be read is counted and skipped, and never raises."""
        with self._lock:
            self._listen(now)
            for feed in self._by_topic.get(topic, ()):
                feed.receive(topic, payload, retained, now)
                if feed.problem and (feed.load.name, feed.problem) not in self._logged:
                    self._log_once(feed.load.name, feed.problem)

    def flush(self, now: float, save: Callable[[list[Metered], dict[str, Any]], None]) -> None:
        """Hand `save` the ended steps that are new or revised, and the state to keep.

        Each step replaces its earlier figure. A share of zero withdraws a step, and a NaN share leaves
        it alone. If `save` raises, its steps come again next time.
        """
        with self._lock:
            self._keep_listening(now)
            for feed in self._feeds:
                for label, bins in feed.report(now, self._listened_until or now).items():
                    self._unsaved.setdefault(label, {}).update((one[:2], one) for one in bins)
            feeds = {feed.load.name: feed.state for feed in self._feeds}
            state = SavedState(listened_until=self._listened_until, feeds=feeds).as_json()
        save(
            [run for label, bins in self._unsaved.items() for run in changes_of(bins.values(), *label)], state
        )
        self._unsaved = {}

    def running(self, now: float) -> list[Metered]:
        """Give the running hour so far. Its open step has the share that is measured by now."""
        with self._lock:
            self._keep_listening(now)
            running = [feed.running(now, self._listened_until or now) for feed in self._feeds]
        return [run for own in running for label, bins in own.items() for run in metered_of(bins, *label)]

    def health(self, now: float) -> list[LoadHealth]:
        with self._lock:
            return [health_of(feed, now, self._listening_since) for feed in self._feeds]

    def _keep_listening(self, now: float) -> None:
        if self._listening_since is not None:
            self._listen(now)

    def _listen(self, now: float) -> None:
        until, self._listened_until = self._listened_until, now
        if self._listening_since is None or (until is not None and now - until > _CLOCK_LEAP):
            self._listening_since = now
            if until is not None:
                for feed in self._feeds:
                    feed.skip(until, now)

    def _log_once(self, name: str, problem: str) -> None:
        if len(self._logged) < 10 * len(self._feeds):
            self._logged.add((name, problem))
            log.warning("Skipping messages for %r. %s", name, problem)


def _twin_roles(load: MqttLoad, loads: Sequence[MqttLoad]) -> set[Role]:
    """Give the roles of the other loads that read the same field of the same topic."""
    return {
        one.role for one in loads if one is not load and (one.topic, one.field) == (load.topic, load.field)
    }
