"""This module holds the loss, and the step that lowers it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from hems_forecast.forecasting.networks.v2.head import LEVELS, decode
from hems_forecast.forecasting.scores import BAND_LEVELS
from hems_forecast.training.cases.examples import Examples
from hems_forecast.training.networks import INPUTS

_LEVELS = LEVELS.astype(np.float32)
_LEVEL_WEIGHTS = np.where(np.isin(LEVELS, BAND_LEVELS), 1, 0.3).astype(np.float32)
_MEAN_WEIGHT, _ON_WEIGHT = 0.7, 0.3
_WARMUP_SHARE, _COOLING_SHARE = 0.02, 0.8
_HUBER_FROM = 8.0  # Beyond this many usual errors, a squared error grows only linearly.


def use_threads(count: int) -> None:
    """Give each operation one thread. Networks this small gain little from more, and results then repeat."""
    with suppress(RuntimeError):  # It is too late once TensorFlow has run anything in this process.
        tf.config.threading.set_intra_op_parallelism_threads(1)
        tf.config.threading.set_inter_op_parallelism_threads(count)


def loss_of(raw: Any, batch: Examples) -> Any:
    """Add the quantiles' pinball loss, the mean's squared error and `p_on`'s cross-entropy."""
    knots, mean, log_odds = decode(raw, batch["anchors"], batch["spread"], ops)
    miss = batch["actual"][..., None] - knots
    pinball = ops.sum(ops.maximum(miss * _LEVELS, miss * (_LEVELS - 1)) * _LEVEL_WEIGHTS, axis=-1)
    error = ops.abs(batch["actual"] - mean) * batch["weight"][:, 1:]
    near = ops.minimum(error, _HUBER_FROM)
    on = (ops.softplus(log_odds) - log_odds * batch["on"]) * batch["on_weight"]
    loss = pinball * batch["weight"][:, :1] + _MEAN_WEIGHT * near * (2 * error - near) + _ON_WEIGHT * on
    return ops.mean(loss * batch["known"])


class Trainer:
    """A trainer runs an optimiser on one network, at a rate that warms up, holds, and then falls to 0."""

    def __init__(self, model: keras.Model, optimizer: keras.Optimizer) -> None:
        self.model, self._optimizer = model, optimizer
        self._optimizer.build(model.trainable_variables)
        self._step = tf.function(self._take_step)
        self._rates: Iterator[float] = iter(())

    def start(self, rate: float, steps: int) -> None:
        """Forget earlier gradients, and plan `steps` steps that peak at `rate`."""
        for state in self._optimizer.variables:
            state.assign(ops.zeros_like(state))
        done = (np.arange(steps) + 0.5) / steps
        self._rates = iter(rate * np.minimum(done / _WARMUP_SHARE, (1 - done) / _COOLING_SHARE).clip(max=1))

    def step(self, batch: Examples) -> float:
        self._optimizer.learning_rate = next(self._rates)
        return float(self._step(batch))

    def _take_step(self, batch: Examples) -> Any:
        with tf.GradientTape() as tape:
            loss = loss_of(self.model({name: batch[name] for name in INPUTS}, training=True), batch)
        self._optimizer.apply(tape.gradient(loss, self.model.trainable_variables))
        return loss
