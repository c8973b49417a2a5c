"""This module lets a long run be left alone: it reports progress, and cleans up when it is told to stop."""

import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from rich.console import Console
from rich.progress import Progress as ProgressBar
from rich.progress import TaskID

from hems_forecast.cli.inputs import say
from hems_forecast.portfolio.reading.meters import Progress

_LOG_SECONDS = 30
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into an exit that unwinds, so that workers end and drafts are deleted."""

    def stop(number: int, _frame: object) -> None:
        for own in before:  # A second signal must not cut the cleaning short.
            signal.signal(own, signal.SIG_IGN)
        sys.exit(128 + number)

    # A signal that is ignored, as under nohup, stays ignored.
    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, stop) for number in heeded if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Show a bar on a terminal, and write a line every half minute to a log."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Log().advance
        return
    stages = dict[tuple[str, int | None], TaskID]()
    with ProgressBar(console=console, transient=True) as bar:

        def advance(stage: str, steps: int, total: int | None) -> None:
            if (stage, total) not in stages:
                for finished in stages.values():
                    bar.update(finished, visible=False)
                stages[stage, total] = bar.add_task(stage, total=total)
            bar.update(stages[stage, total], advance=steps, visible=True)

        yield advance


class _Log:
    def __init__(self) -> None:
        self._done, self._written = Counter[tuple[str, int | None]](), time.monotonic()

    def advance(self, stage: str, steps: int, total: int | None) -> None:
        self._done[stage, total] += steps
        if time.monotonic() - self._written >= _LOG_SECONDS:
            self._written, done = time.monotonic(), self._done[stage, total]
            share = f"{done / total:.0%}" if total else f"{done:,} homes"
            say(f"{datetime.now().astimezone():%H:%M:%S} {stage}: {share}.")
