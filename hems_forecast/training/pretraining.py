"""Train the shipped networks across many homes."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

import keras
import numpy as np

from hems_forecast.forecasting.network import ARCHITECTURES
from hems_forecast.training.corpus import DataSet
from hems_forecast.training.export import to_onnx
from hems_forecast.training.fitting import Trainer
from hems_forecast.training.networks import build
from hems_forecast.training.sampling import training_batches

_RATE, _WEIGHT_DECAY = 3e-3, 0.05


def pretrain(
    sets: Sequence[DataSet],
    folder: Path,
    steps: int,
    seed: int,
    on_step: Callable[[float], None],
    architectures: Sequence[str] = ARCHITECTURES,
) -> None:
    """Write `<architecture>.onnx` into `folder`. The networks share batches, which are costly to make."""
    keras.utils.set_random_seed(seed)
    batches = training_batches(sets, np.random.default_rng(seed))
    example = next(batches)
    trainers = [Trainer(build(name, example), _WEIGHT_DECAY) for name in architectures]
    for trainer in trainers:
        trainer.start(_RATE, steps)
    for batch in islice(batches, steps):
        on_step(float(np.mean([trainer.step(batch) for trainer in trainers])))
    for trainer in trainers:
        (folder / f"{trainer.model.name}.onnx").write_bytes(to_onnx(trainer.model))
