"""The away switch: when the home was empty, kept across restarts."""

import numpy as np

from hems_forecast.core.hours import Bools, Hour, Ints
from hems_forecast.forecasting.away import Span
from hems_forecast.service.store.database import READ_HOURS
from hems_forecast.service.store.working_copy import History

_WORDS = {b"on": True, b"true": True, b"1": True, b"off": False, b"false": False, b"0": False}


class AwaySwitch:
    def __init__(self, history: History) -> None:
        self._history = history

    @property
    def spans(self) -> list[Span]:
        return [(first, end) for first, end in self._history.recall("away", [])]

    @property
    def is_on(self) -> bool:
        return any(end is None for _, end in self.spans)

    def command(self, payload: bytes, now: Hour) -> bool:
        """Obey ON or OFF; false for anything else."""
        wanted = _WORDS.get(payload[:16].strip().lower())
        if wanted is not None and wanted != self.is_on:
            closed = [(first, now if end is None else end) for first, end in self.spans]
            kept = [[first, end] for first, end in closed if end > max(first, now - READ_HOURS)]
            self._history.remember("away", [*kept, [now, None]] if wanted else kept)
        return wanted is not None

    def covers(self, hours: Ints) -> Bools:
        away = np.zeros(hours.shape, dtype=bool)
        for first, end in self.spans:
            away |= (hours >= first) & (end is None or hours < end)
        return away
