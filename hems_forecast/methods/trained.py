"""What the methods that learn from the user's own history have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import process_time

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Ints
from hems_forecast.forecasting.past import Past

_REFIT_GROWTH = 2


@dataclass
class FitLog:
    """The CPU seconds of each fit so far."""

    seconds: list[float] = field(default_factory=list)

    @contextmanager
    def timing(self) -> Iterator[None]:
        started = process_time()
        yield
        self.seconds.append(process_time() - started)


class ShortHistoryError(InputError):
    def __init__(self, method: str, days: int, past: Past) -> None:
        history = past.history(int(past.origins.argmin()))
        super().__init__(
            f"{method} needs {days} days of readings, without long gaps, before its first forecast, and "
            f"{history.name!r} of {history.home!r} has {history.measured_hours} hours: give more history, "
            "start a backtest later with --warmup-days, or use the default method."
        )


def in_groups(past: Past, groups: Sequence[Ints], forecast: Callable[[Past], Forecast]) -> Forecast:
    """Forecast each group of cases apart, and put the results back in the order of `past`."""
    parts = [forecast(past[cases]) for cases in groups]
    return Forecast.concatenate(parts)[np.argsort(np.concatenate(groups))]


def between_refits(past: Past, cases: Ints) -> list[Ints]:
    """Split cases, earliest first, wherever the history has doubled since the last split.

    A model fitted to a long backtest's first fortnight would say nothing about the method.
    """
    groups: list[list[int]] = []
    due = 0
    for case in cases.tolist():
        if (known := past.history(case).measured_hours) >= due:
            groups.append([])
            due = _REFIT_GROWTH * known
        groups[-1].append(case)
    return [np.array(group) for group in groups]
