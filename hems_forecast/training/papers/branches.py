"""Mey et al.'s two networks. Each gives `mu` and `sigma` of lognormals, along the last axis."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.training.papers.epochs import Pairs, Schedule, fit, run, start_afresh

MAX_SIGMA = 3.0

_LEAK = 0.05
_FILTERS = 32
_PAPER_RATE, _PAPER_EXAMPLES, _MAX_RATE = 5e-5, 88_000, 2e-3
_MIN_EPOCH_STEPS = 32
_MIN_SIGMA = 1e-3  # a load that repeats exactly would otherwise drive the likelihood to infinity


def softrange(values: Any, low: float, high: float) -> Any:
    """Equation 9: squeeze into (low, high) without ever losing the gradient."""
    width = high - low
    return low + width / np.logaddexp(0, width).item() * ops.softplus(width - ops.softplus(high - values))


def lognormal_loss(actual: Any, parameters: Any) -> Any:
    """Equation 2, without the terms that no weight changes. A missing value (NaN) adds nothing."""
    mu, sigma = parameters[..., 0], parameters[..., 1]
    missing = ops.isnan(actual)
    score = (ops.log(ops.where(missing, 1.0, actual)) - mu) / sigma
    return ops.mean(ops.where(missing, 0.0, ops.log(sigma) + score**2 / 2), axis=-1)


class DecayingEstimate(layers.Layer):
    """Equations 5 to 8: `mu` and `sigma` of the past days (oldest first), at two learned decay rates."""

    def build(self, shape: tuple[int, ...]) -> None:
        self.rates = self.add_weight(shape=(2,), initializer=keras.initializers.Constant(0.5))

    def call(self, days: Any) -> Any:
        count, logs = days.shape[-1], ops.log(days)
        age = ops.arange(count - 1, -1, -1, dtype="float32")
        for_mu, for_sigma = (ops.softmax(-self.rates[index] * age) for index in range(2))
        squares = (logs - ops.mean(logs, axis=-1, keepdims=True)) ** 2
        variance = ops.sum(for_sigma * squares, axis=-1) / (1 - 1 / count)
        return ops.stack([ops.sum(for_mu * logs, axis=-1), ops.sqrt(variance + _MIN_SIGMA**2)], axis=-1)


def train_total(train: Pairs, held_out: Pairs) -> Callable[[list[Floats]], Floats]:
    """Branch A: from daily mean loads, daily temperatures and the date to the day's mean load."""
    start_afresh()
    loads, _, _ = inputs = [keras.Input(part.shape[1:]) for part in train[0]]
    hidden = layers.Concatenate()(inputs)
    for _ in range(4):
        hidden = layers.LeakyReLU(_LEAK)(layers.Dense(200)(hidden))
    raw = layers.Dense(2, kernel_initializer="zeros")(hidden) + DecayingEstimate()(loads)
    outputs = ops.stack([raw[:, :1], softrange(raw[:, 1:], _MIN_SIGMA, MAX_SIGMA)], axis=-1)
    return _trained(keras.Model(inputs, outputs), train, held_out, epochs=100, batch=144)


def train_shape(train: Pairs, held_out: Pairs) -> Callable[[list[Floats]], Floats]:
    """Branch B: from hourly loads, hourly temperatures and the date to 24 hours that average 1."""
    start_afresh()
    loads, temperatures, date = inputs = [keras.Input(part.shape[1:]) for part in train[0]]
    hidden = layers.Concatenate()([_patterns(loads), _patterns(temperatures), date])
    hidden = layers.Reshape((DAY, 2))(layers.LeakyReLU(_LEAK)(layers.Dense(2 * DAY)(hidden)))
    raw = layers.Conv1D(2, 5, padding="same")(_convolved(hidden))
    outputs = ops.stack([raw[..., 0], ops.softplus(raw[..., 1]) + _MIN_SIGMA], axis=-1)
    return _trained(keras.Model(inputs, outputs), train, held_out, epochs=40, batch=32)


def _convolved(values: Any) -> Any:
    return layers.LeakyReLU(_LEAK)(layers.Conv1D(_FILTERS, 5, padding="same")(values))


def _patterns(hours: Any) -> Any:
    values = ops.expand_dims(hours, -1)
    for _ in range(3):
        values = layers.MaxPooling1D(3, strides=2)(_convolved(values))
    return layers.Flatten()(values)


def _trained(
    model: keras.Model, train: Pairs, held_out: Pairs, epochs: int, batch: int
) -> Callable[[list[Floats]], Floats]:
    # The paper's rate suits its 252 homes; fewer days mean fewer steps, so each must be longer.
    epoch_size = max(len(train[1]), _MIN_EPOCH_STEPS * batch)
    rate = float(np.clip(_PAPER_RATE * _PAPER_EXAMPLES / epoch_size, _PAPER_RATE, _MAX_RATE))
    fit(model, lognormal_loss, train, held_out, Schedule(rate, epochs, epoch_size, batch))
    return lambda inputs: run(model, inputs)
