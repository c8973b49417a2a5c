"""The training child reads a job from standard input and prints its outcome as one JSON line."""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from hems_forecast.core.errors import HemsError
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.training.launch import HELD_OUT_DAYS, TrainingOutcome
from hems_forecast.training.personal.job import TrainingJob


def _give_way() -> None:
    """Take the processor last, and be the first to go when memory runs out."""
    os.nice(19)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _train(job: TrainingJob, folder: Path) -> TrainingOutcome:
    try:
        from hems_forecast.training.fitting import use_threads
        from hems_forecast.training.personal.personalising import HomeTrainer
    except ImportError as error:
        return TrainingOutcome(
            "failed", f"TensorFlow cannot be imported ({error}): install the 'train' extra."
        )
    use_threads(1)
    current = PersonalModel.read(folder)
    selection = HomeTrainer().train(job.series, job.site, job.now, current)
    changes = selection.model != current if current else bool(selection.gains)
    if changes:
        selection.model.write(folder)
    return TrainingOutcome("adopted" if changes else "kept", selection.describe(HELD_OUT_DAYS))


def main(folder: str, parent: str) -> None:
    _give_way()
    threading.Thread(target=_end_with, args=[int(parent)], daemon=True).start()
    try:
        outcome = _train(TrainingJob.read(sys.stdin.buffer), Path(folder))
    except MemoryError:
        outcome = TrainingOutcome("failed", "Training ran out of memory.")
    except (HemsError, OSError) as error:
        outcome = TrainingOutcome("failed", f"Training failed: {error}")
    print(json.dumps(asdict(outcome)))


if __name__ == "__main__":
    main(*sys.argv[1:])
