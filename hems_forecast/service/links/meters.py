"""This module stores the energy of the loads that are read over MQTT, and reports their health."""

from collections.abc import Sequence
from typing import Any

from hems_forecast.metering.metered import Metered
from hems_forecast.service.health import Board, ago
from hems_forecast.service.options import LoadOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store.database import LIVE
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.mqtt.intake import Intake
from hems_forecast.sources.mqtt.load_health import LoadHealth

_STATE_KEY = f"{LIVE}meters"


class MqttMeters:
    """These are the meters of a running service. The broker link feeds their `intake`."""

    def __init__(self, loads: Sequence[LoadOptions], history: WorkingCopy, board: Board) -> None:
        self._names = {load.key: load.name for load in loads if load.topic}
        self._history, self._board = history, board
        on_mqtt, roles = [load.on_mqtt() for load in loads if load.topic], {load.role for load in loads}
        self.intake = Intake(on_mqtt, state=history.recall(_STATE_KEY), other_roles=roles)

    def collect(self, now: float) -> None:
        """Store new energy and the meters' state in one save, so that a crash loses both or neither."""

        def keep(metered: list[Metered], state: dict[str, Any]) -> None:
            self._history.add_metered(metered, "mqtt")
            self._history.remember(_STATE_KEY, state)

        if self._names:
            self.intake.flush(now, keep)
        for load in self.intake.health(now):
            self._board.report(_health(f"Load {self._names[load.name]}", load, now))

    def running(self, now: float) -> list[Metered]:
        """Give what each meter has measured so far in the running hour."""
        return self.intake.running(now)


def _health(name: str, load: LoadHealth, now: float) -> Health:
    advice = load.advice or ""
    if load.condition == "no_broker":
        return Health(name, "waiting", "No readings can come until the MQTT broker is reached.")
    if load.condition == "waiting":
        return Health(name, "waiting", "Listening.", advice)
    return Health(
        name, "ok" if load.condition == "ok" and not advice else "warning", _detail(load, now), advice
    )


def _detail(load: LoadHealth, now: float) -> str:
    heard = f"Last reading {ago(now - load.heard)}." if load.heard else "No reading yet."
    unreadable = load.counts["unreadable"]
    return f"{heard} Unreadable messages skipped: {unreadable:,}." if unreadable else heard
