"""Training by epochs, until the held-out loss stops falling."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import keras
import numpy as np
import tensorflow as tf

from hems_forecast.core.hours import Floats
from hems_forecast.training.fitting import use_threads

Pairs: TypeAlias = tuple[list[Floats], Floats]  # a model's inputs, and its targets

_SEED = 42
_PATIENCE = 3
_PREDICT_BATCH = 256


@dataclass(frozen=True)
class Schedule:
    """An epoch draws `epoch_size` examples, working through the shuffled set as often as that takes."""

    rate: float
    epochs: int
    epoch_size: int
    batch: int = 32


def start_afresh() -> None:
    """Call before building a model, so that the same data gives the same weights."""
    use_threads(1)
    tf.get_logger().setLevel("ERROR")  # it takes many models in one process for needless retracing
    keras.utils.clear_session()
    keras.utils.set_random_seed(_SEED)


def fit(
    model: keras.Model, loss: str | Callable[..., Any], train: Pairs, held_out: Pairs, schedule: Schedule
) -> None:
    """Leaves the model with the weights of its best epoch."""
    steps = -(-schedule.epoch_size // schedule.batch)
    count = len(held_out[1])
    checked = np.linspace(0, count - 1, min(count, schedule.epoch_size // 4), dtype=int)
    model.compile(keras.optimizers.Adam(schedule.rate), loss, steps_per_execution=steps, jit_compile=False)
    model.fit(
        _dataset(train).shuffle(len(train[1]), seed=_SEED).repeat().batch(schedule.batch),
        validation_data=_dataset(held_out, checked).batch(_PREDICT_BATCH),
        epochs=schedule.epochs,
        steps_per_epoch=steps,
        callbacks=[keras.callbacks.EarlyStopping(patience=_PATIENCE, restore_best_weights=True)],
        shuffle=False,
        verbose=0,
    )


def run(model: keras.Model, inputs: list[Floats]) -> Floats:
    """Eagerly: for a few hundred cases, tracing a graph would take longer than it saves."""
    batches = [
        model([part[first : first + _PREDICT_BATCH].astype(np.float32) for part in inputs], training=False)
        for first in range(0, len(inputs[0]), _PREDICT_BATCH)
    ]
    return np.concatenate(batches).astype(np.float64)


def _dataset(pairs: Pairs, rows: Any = slice(None)) -> tf.data.Dataset:
    inputs, targets = pairs
    return tf.data.Dataset.from_tensor_slices(
        (tuple(part[rows].astype(np.float32) for part in inputs), targets[rows].astype(np.float32))
    )
