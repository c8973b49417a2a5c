"""The loads read over MQTT: their hours into the store, and their health onto the board."""

from collections.abc import Sequence
from typing import Any

from hems_forecast.service.health import Board, ago
from hems_forecast.service.options import LoadOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store.database import LIVE, StoredHour
from hems_forecast.service.store.working_copy import History
from hems_forecast.sources.mqtt.health import LoadHealth
from hems_forecast.sources.mqtt.intake import Hours, Intake

_STATE_KEY = f"{LIVE}meters"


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
            self._board.report(_health(f"Load {self._names[load.name]}", load, now))


def _health(name: str, load: LoadHealth, now: float) -> Health:
    advice = load.advice or ""
    if load.condition == "waiting":
        return Health(name, "waiting", "Listening.", advice)
    return Health(
        name, "ok" if load.condition == "ok" and not advice else "warning", _detail(load, now), advice
    )


def _detail(load: LoadHealth, now: float) -> str:
    heard = f"Last reading {ago(now - load.heard)}." if load.heard else "No reading yet."
    unreadable = load.counts["unreadable"]
    return f"{heard} Unreadable messages skipped: {unreadable:,}." if unreadable else heard
