"""This module decides when to train on the home's own data, and reports how that is going."""

import threading
from collections.abc import Sequence

from hems_forecast.core.hours import DAY, WEEK, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.service.clock import Clock, hour_of
from hems_forecast.service.forecasts.models import Models
from hems_forecast.service.health import Board
from hems_forecast.service.snapshot import Health, State
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.training.launch import TrainingOutcome, personalise

_NAME = "Personalising"
_SETTLING_SECONDS = 600  # This pause lets a backfill arrive, and keeps a crash in training from looping.
_HOURS_UNTIL_AGAIN = {"adopted": WEEK, "kept": WEEK, "skipped": DAY, "failed": DAY}
_HOURS_UNTIL_AGAIN_ON_DRIFT = 2 * DAY
_STATES: dict[str, State] = {"adopted": "ok", "kept": "ok", "skipped": "waiting", "failed": "warning"}
_STOP_SECONDS = 5


class Personaliser:
    def __init__(self, history: WorkingCopy, models: Models, board: Board, clock: Clock) -> None:
        self._history, self._models, self._board, self._clock = history, models, board, clock
        self._started = clock()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._outcome: TrainingOutcome | None = None
        self._report()

    def is_due(self, drifted: bool) -> bool:
        if self._thread or abs(self._clock() - self._started) < _SETTLING_SECONDS:
            return False
        if not (last := self._history.recall("personalised")):
            return True
        wait = min(_HOURS_UNTIL_AGAIN[last["state"]], _HOURS_UNTIL_AGAIN_ON_DRIFT if drifted else WEEK)
        return bool(abs(hour_of(self._clock()) - last["hour"]) >= wait)

    def start(self, series: Sequence[LoadSeries], site: Site, drifted: bool) -> None:
        def train(now: Hour) -> None:
            self._outcome = personalise(series, site, now, self._models.personal_dir, self._stop)

        self._note("failed", "Training was cut short when the service stopped.")
        reason = "the forecasts' error has grown" if drifted else "it does every week"
        self._board.report(Health(_NAME, "waiting", f"Training on this home's readings, as {reason}."))
        self._outcome, self._thread = (
            None,
            threading.Thread(target=train, args=[hour_of(self._clock())], daemon=True),
        )
        self._thread.start()

    def has_new_model(self) -> bool:
        """Wind up a finished training; true once if its model was adopted."""
        if not self._thread or self._thread.is_alive():
            return False
        self._thread = None
        if self._outcome:
            self._note(self._outcome.state, self._outcome.detail)
        self._report()
        return self._outcome is not None and self._outcome.state == "adopted"

    def stop(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join(_STOP_SECONDS)

    def _note(self, state: str, detail: str) -> None:
        self._history.remember(
            "personalised", {"hour": hour_of(self._clock()), "state": state, "detail": detail}
        )

    def _report(self) -> None:
        last = self._history.recall("personalised") or {"state": "skipped", "detail": "Not trained yet."}
        advice = "Forecasts go on, and it is tried again after a day." if last["state"] == "failed" else ""
        self._board.report(Health(_NAME, _STATES[last["state"]], last["detail"], advice))
