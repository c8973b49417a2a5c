"""This module holds the loss, and the step that lowers it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from hems_forecast.core.forecast import LEVELS
from hems_forecast.forecasting.networks.v1.head import decode
from hems_forecast.forecasting.scores import BAND_LEVELS
from hems_forecast.training.cases.examples import INPUTS, Examples

_LEVELS = LEVELS.astype(np.float32)
_LEVEL_WEIGHTS = np.where(np.isin(LEVELS, BAND_LEVELS), 1, 0.3).astype(np.float32)
_MEAN_WEIGHT, _ON_WEIGHT = 0.7, 0.3
_WARMUP_SHARE = 0.03
_HUBER_FROM = 8.0  # beyond this many usual errors, a squared error grows only linearly


def use_one_thread() -> None:
    """Networks this small gain little from more, and results then repeat exactly."""
    with suppress(RuntimeError):  # too late once TensorFlow has run anything in this process
        tf.config.threading.set_intra_op_parallelism_threads(1)
        tf.config.threading.set_inter_op_parallelism_threads(1)


def loss_of(raw: Any, batch: Examples) -> Any:
    """Add the quantiles' pinball loss, the mean's squared error and `p_on`'s cross-entropy."""
    knots, mean, log_odds = decode(raw, batch["ahead"], ops)
    miss = batch["actual"][..., None] - knots
    pinball = ops.sum(ops.maximum(miss * _LEVELS, miss * (_LEVELS - 1)) * _LEVEL_WEIGHTS, axis=-1)
    error = ops.abs(batch["actual"] - mean) * batch["weight"][:, 1:]
    near = ops.minimum(error, _HUBER_FROM)
    on = ops.softplus(log_odds) - log_odds * batch["on"]
    loss = pinball * batch["weight"][:, :1] + _MEAN_WEIGHT * near * (2 * error - near) + _ON_WEIGHT * on
    return ops.mean(loss * batch["known"])


class Trainer:
    """A trainer runs the Muon optimiser on one network, at a rate that warms up and then falls to 0."""

    def __init__(self, model: keras.Model, weight_decay: float = 0) -> None:
        self.model = model
        self._optimizer = keras.optimizers.Muon(
            weight_decay=weight_decay, global_clipnorm=1.0, momentum=0.9, exclude_layers=["raw"]
        )
        self._optimizer.build(model.trainable_variables)
        self._step = tf.function(self._take_step)
        self._rates: Iterator[float] = iter(())

    def start(self, rate: float, steps: int) -> None:
        """Forget earlier gradients, and plan `steps` steps that peak at `rate`."""
        for state in self._optimizer.variables:
            state.assign(ops.zeros_like(state))
        done = (np.arange(steps) + 0.5) / steps
        self._rates = iter(rate * np.minimum(done / _WARMUP_SHARE, (1 + np.cos(np.pi * done)) / 2))

    def step(self, batch: Examples) -> float:
        self._optimizer.learning_rate = next(self._rates)
        return float(self._step(batch))

    def _take_step(self, batch: Examples) -> Any:
        with tf.GradientTape() as tape:
            loss = loss_of(self.model({name: batch[name] for name in INPUTS}, training=True), batch)
        self._optimizer.apply(tape.gradient(loss, self.model.trainable_variables))
        return loss
