"""The loads read over MQTT: their hours into the store, and their health onto the board."""

from collections.abc import Sequence
from typing import Any

from hems_forecast.service.health import Board, ago
from hems_forecast.service.options import LoadOptions
from hems_forecast.service.snapshot import Health, State
from hems_forecast.service.store.database import LIVE, StoredHour
from hems_forecast.service.store.history import History
from hems_forecast.sources.mqtt.health import Condition, LoadHealth
from hems_forecast.sources.mqtt.intake import Hours, Intake

_STATE_KEY = f"{LIVE}meters"
_STATES: dict[Condition, State] = {"ok": "ok", "waiting": "waiting"}


class Meters:
    def __init__(self, loads: Sequence[LoadOptions], history: History, board: Board) -> None:
        self._names = {load.key: load.name for load in loads if load.topic}
        self._history, self._board = history, board
        self.intake = Intake(
            [load.on_mqtt() for load in loads if load.topic], state=history.recall(_STATE_KEY)
        )

    def collect(self, now: float) -> None:
        """Hours and the meters' state go into one save, so a crash loses both or neither."""

        def keep(hours: Hours, state: dict[str, Any]) -> None:
            rows = [StoredHour(key, *metered, "mqtt") for key, ended in hours.items() for metered in ended]
            self._history.add_hours(rows)
            self._history.remember(_STATE_KEY, state)

        if self._names:
            self.intake.flush(now, keep)
        for load in self.intake.health(now):
            state = _STATES.get(load.condition, "warning")
            state = "warning" if state == "ok" and load.advice else state
            name = f"Load {self._names[load.name]}"
            self._board.report(Health(name, state, _detail(load, now), load.advice or ""))


def _detail(load: LoadHealth, now: float) -> str:
    heard = f"Last reading {ago(now - load.heard)}." if load.heard else "No reading yet."
    unreadable = load.counts["unreadable"]
    return f"{heard} Unreadable messages skipped: {unreadable:,}." if unreadable else heard
