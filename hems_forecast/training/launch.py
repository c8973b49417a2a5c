"""Run personalising in a child process, so that TensorFlow never loads into the service."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hems_forecast.core.hours import DAY, Hour
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.training.personal.job import TrainingJob
from hems_forecast.training.personal.memory import free_bytes

HELD_OUT_DAYS = 28
MIN_TRAINING_DAYS = 28
_NEEDED_BYTES = 1_300_000_000  # Training peaks at about 1.1 GB, and the rest of the machine needs room.
_TIME_LIMIT_S = 3600
_CHILD = [sys.executable, "-m", "hems_forecast.training.child"]
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
_DEATHS = {
    -signal.SIGKILL: "Training was killed, most likely because memory ran out.",
    -signal.SIGILL: "TensorFlow does not run on this processor, which lacks AVX.",
    -signal.SIGABRT: "TensorFlow gave up, as it does without AVX or with too little memory.",
}


@dataclass(frozen=True)
class TrainingOutcome:
    """An outcome says how a training ended. Only `adopted` means that the stored model changed."""

    state: Literal["adopted", "kept", "skipped", "failed"]
    detail: str


def trainable(series: Sequence[LoadSeries], now: Hour) -> list[LoadSeries]:
    """Give the loads with enough readings before the held-out days. The networks do not forecast solar."""
    until = now - HELD_OUT_DAYS * DAY
    loads = [load for load in series if load.kind is not SeriesKind.SOLAR]
    return [load for load in loads if load.before(until).measured_hours >= MIN_TRAINING_DAYS * DAY]


def personalise(
    series: Sequence[LoadSeries], site: Site, now: Hour, personal_dir: Path, stop: threading.Event
) -> TrainingOutcome:
    """Block until the child is done or `stop` is set. The child swaps a better model in itself."""
    if not trainable(series, now):
        return TrainingOutcome(
            "skipped", f"Personalising starts at {MIN_TRAINING_DAYS + HELD_OUT_DAYS} days of readings."
        )
    if (free := free_bytes()) is not None and free < _NEEDED_BYTES:
        return TrainingOutcome(
            "skipped",
            f"Personalising needs {_NEEDED_BYTES / 1e6:.0f} MB of free memory, and this machine has "
            f"{max(free, 0) / 1e6:.0f} MB. It is tried again each day, and forecasts go on without it.",
        )
    try:
        # The files have no names, so nothing is left behind, however either process ends.
        with tempfile.TemporaryFile() as job, tempfile.TemporaryFile() as answer:
            TrainingJob(trainable(series, now), site, now).write(job)
            job.seek(0)
            command = [*_CHILD, str(personal_dir), str(os.getpid())]
            child = subprocess.Popen(
                command, stdin=job, stdout=answer, stderr=subprocess.DEVNULL, env=os.environ | _ONE_THREAD
            )
            if reason := _wait(child, stop):
                return TrainingOutcome("failed", reason)
            answer.seek(0)
            return TrainingOutcome(**json.loads(answer.read().splitlines()[-1]))
    except (OSError, ValueError, IndexError) as error:
        return TrainingOutcome("failed", f"Training could not be run: {error}.")


def _wait(child: subprocess.Popen[bytes], stop: threading.Event) -> str | None:
    """Say why the child gave no answer, or give None if it ended well."""
    deadline = time.monotonic() + _TIME_LIMIT_S
    while (code := child.poll()) is None:
        if stop.wait(0.2) or time.monotonic() > deadline:
            child.kill()
            child.wait()
            return "Training was stopped." if stop.is_set() else "Training was stopped after an hour."
    return _DEATHS.get(code, f"Training ended with exit code {code}.") if code else None
