"""Train the shipped networks across many homes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import keras
import numpy as np

from hems_forecast.core.errors import ModelError
from hems_forecast.forecasting.networks.network import ARCHITECTURES, MODEL_FORMAT, Network
from hems_forecast.training.cases.sampling import training_batches
from hems_forecast.training.corpus import DataSet
from hems_forecast.training.export import load_weights, to_onnx
from hems_forecast.training.fitting import Trainer, use_threads
from hems_forecast.training.networks import KerasNetwork

_RATE, _RATE_GOING_ON = 5e-3, 3e-3
_WEIGHT_DECAY = 0.05
_LONG_RUN_STEPS = 100


class Pretraining:
    """Each network learns in a thread of its own, while the caller's thread makes the next batch."""

    def __init__(self, sets: Sequence[DataSet], steps: int, seed: int, start_from: Path | None) -> None:
        use_threads(len(ARCHITECTURES))
        keras.utils.set_random_seed(seed)
        self._batches = training_batches(sets, np.random.default_rng(seed))
        self._next = next(self._batches)
        self._trainers = []
        for name in ARCHITECTURES:
            model = KerasNetwork(name, self._next, unroll=steps >= _LONG_RUN_STEPS)
            if start_from:
                load_weights(model, _checkpoint(start_from / f"{name}.onnx"))
            optimizer = keras.optimizers.Muon(
                weight_decay=_WEIGHT_DECAY,
                global_clipnorm=1.0,
                momentum=0.9,
                ns_steps=4,
                exclude_layers=["raw"],
            )
            self._trainers.append(Trainer(model, optimizer))
            self._trainers[-1].start(_RATE_GOING_ON if start_from else _RATE, steps)

    def step(self) -> float:
        with ThreadPoolExecutor(len(self._trainers)) as threads:
            losses = [threads.submit(trainer.step, self._next) for trainer in self._trainers]
            self._next = next(self._batches)
            return float(np.mean([loss.result() for loss in losses]))

    def export(self, folder: Path) -> list[Path]:
        exported = {
            folder / f"{trainer.model.name}.onnx": to_onnx(trainer.model) for trainer in self._trainers
        }
        for path, content in exported.items():
            path.write_bytes(content)
        return list(exported)


def _checkpoint(path: Path) -> bytes:
    if (found := Network.load(path).format) != MODEL_FORMAT:
        raise ModelError(
            f"The model {path} has format {found}, and training goes on only from format {MODEL_FORMAT}: "
            "train without --start-from."
        )
    return path.read_bytes()
