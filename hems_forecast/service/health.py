"""This module collects how every part of the service is doing, and logs one line for each change."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hems_forecast.core.errors import HemsError
from hems_forecast.service.snapshot import Health, State

log = logging.getLogger("hems_forecast")

_LEVELS: dict[State, int] = {
    "ok": logging.INFO,
    "waiting": logging.INFO,
    "warning": logging.WARNING,
    "error": logging.ERROR,
}


class Board:
    def __init__(self) -> None:
        self._reports: dict[str, Health] = {}
        self._findings: set[str] = set()
        self._lock = threading.Lock()

    def report(self, health: Health, *, logged: bool = False) -> None:
        """Replace a part's last report. `logged` is for a part that writes its own log lines."""
        with self._lock:
            last, self._reports[health.name] = self._reports.get(health.name), health
        # A detail may hold a count or an age, so it alone is no news.
        if not logged and (last is None or (last.state, last.advice) != (health.state, health.advice)):
            log.log(_LEVELS[health.state], "%s: %s", health.name, f"{health.detail} {health.advice}".strip())

    def report_findings(self, findings: Sequence[Health]) -> None:
        """Report these in place of the last findings."""
        names = {health.name for health in findings}
        for name in self._findings - names:
            self.retract(name)
        self._findings = names
        for health in findings:
            self.report(health)

    def retract(self, name: str) -> None:
        with self._lock:
            self._reports.pop(name, None)

    def reports(self) -> list[Health]:
        with self._lock:
            return list(self._reports.values())

    @contextmanager
    def reporting_failures(self, name: str) -> Iterator[None]:
        """Show a failure of one part under `name`, and let the other parts go on."""
        try:
            yield
        except HemsError as error:
            self.report(Health(name, "error", str(error)))
        except Exception as error:
            if name not in self._reports:
                log.exception("%s failed", name)
            advice = "This is a fault in hems-forecast: please report it with the log."
            self.report(Health(name, "error", f"Failed with {type(error).__name__}.", advice))
        else:
            self.retract(name)


def worst(reports: Sequence[Health]) -> State:
    return max((health.state for health in reports), key=list(_LEVELS).index, default="ok")


def ago(seconds: float) -> str:
    """Give an age in few words that seldom change, since each change is published.

    >>> ago(50), ago(200), ago(3 * 86400)
    ('just now', '3 minutes ago', '3 days ago')
    """
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{int(seconds // length)} {unit} ago"
    return "just now"
