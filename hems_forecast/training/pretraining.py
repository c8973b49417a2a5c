"""Train the shipped networks across many homes."""

from collections.abc import Sequence
from pathlib import Path

import keras
import numpy as np

from hems_forecast.forecasting.networks.network import ARCHITECTURES, Network
from hems_forecast.training.cases.sampling import training_batches
from hems_forecast.training.corpus import DataSet
from hems_forecast.training.export import load_weights, to_onnx
from hems_forecast.training.fitting import Trainer, use_one_thread
from hems_forecast.training.networks import build

# A short run has too few steps to average out the noise of a high rate, so its rate is lower.
_RATE, _FULL_RATE_STEPS = 5e-3, 8000
_WEIGHT_DECAY = 0.05


class Pretraining:
    """The networks learn side by side from the same batches, which are costly to make."""

    def __init__(self, sets: Sequence[DataSet], steps: int, seed: int, start_from: Path | None) -> None:
        use_one_thread()
        keras.utils.set_random_seed(seed)
        self._batches = training_batches(sets, np.random.default_rng(seed))
        example = next(self._batches)
        self._trainers = [Trainer(build(name, example), _WEIGHT_DECAY) for name in ARCHITECTURES]
        for trainer in self._trainers:
            if start_from:
                path = start_from / f"{trainer.model.name}.onnx"
                Network.load(path)  # This refuses a missing, damaged or newer file.
                load_weights(trainer.model, path.read_bytes())
            trainer.start(_RATE * min(steps / _FULL_RATE_STEPS, 1) ** 0.75, steps)

    def step(self) -> float:
        batch = next(self._batches)
        return float(np.mean([trainer.step(batch) for trainer in self._trainers]))

    def export(self, folder: Path) -> list[Path]:
        exported = {
            folder / f"{trainer.model.name}.onnx": to_onnx(trainer.model) for trainer in self._trainers
        }
        for path, content in exported.items():
            path.write_bytes(content)
        return list(exported)
