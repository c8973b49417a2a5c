"""Zharova and Scherz's six networks, sized as in their table A.2.

Each reads (windows, 24 hours, channels), with the load in channel 0.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import keras
from keras import layers

from hems_forecast.core.hours import Floats
from hems_forecast.training.papers.epochs import Pairs, Schedule, fit, run, start_afresh

_UNITS = 172
_LEAK = 0.2
_RATE, _EPOCHS = 1e-4, 10
_REVERSAL_RATE, _REVERSAL_EPOCHS = 1e-3, 100
# A tenth of the paper's steps on its data, at ten times the rate.
_QUICK = Schedule(rate=1e-3, epochs=_EPOCHS, epoch_size=1024)
_QUICK_REVERSAL_EPOCHS = 4


def train_network(name: str, train: Pairs, held_out: Pairs, quick: bool) -> Callable[[Floats], Floats]:
    """Gives a function from windows to the hours ahead."""
    start_afresh()
    (windows,), targets = train
    schedule = Schedule(_RATE, _EPOCHS, epoch_size=len(targets))
    if quick:
        schedule = replace(_QUICK, epoch_size=min(len(targets), _QUICK.epoch_size))
    inputs, hours = keras.Input(windows.shape[1:]), targets.shape[1]
    if name == "s2s-reversed":
        epochs = _QUICK_REVERSAL_EPOCHS if quick else _REVERSAL_EPOCHS
        reversal = replace(schedule, rate=_REVERSAL_RATE, epochs=epochs)
        outputs = _decode(_reversing_encoder(inputs, train, held_out, reversal), hours)
    else:
        outputs = layers.Dense(hours)(_BODIES[name](inputs))
    model = keras.Model([inputs], outputs)
    fit(model, "mse", train, held_out, schedule)
    return lambda cases: run(model, [cases])


def _activated(values: Any, dropout: float = 0) -> Any:
    return layers.Dropout(dropout)(layers.LeakyReLU(_LEAK)(values))


def _lstm(values: Any, wrap: Callable[[Any], Any] = lambda layer: layer) -> Any:
    for return_sequences in (True, False):
        values = _activated(wrap(layers.LSTM(_UNITS, return_sequences=return_sequences))(values), 0.06)
    return values


def _bilstm(values: Any) -> Any:
    return _lstm(values, layers.Bidirectional)


def _cnn_lstm(values: Any) -> Any:
    for _ in range(2):
        values = _activated(layers.Conv1D(64, kernel_size=2)(values))
    return _activated(layers.LSTM(146)(layers.MaxPooling1D(2)(values)), 0.36)


def _ffnn(values: Any) -> Any:
    values = layers.Flatten()(values)
    for _ in range(2):
        values = _activated(layers.Dense(182)(values), 0.17)
    return values


def _s2s_context(values: Any) -> Any:
    """The encoder reads the features (the load, if there are none) and primes a decoder of the load."""
    load, context = values[:, :, :1], values[:, :, 1:] if values.shape[-1] > 1 else values
    _, *state = layers.LSTM(377, return_state=True)(context)
    return _activated(layers.LSTM(377)(load, initial_state=state))


def _reversing_encoder(inputs: Any, train: Pairs, held_out: Pairs, schedule: Schedule) -> list[Any]:
    """The state of an encoder that has learnt, with a decoder of its own, to give the load backwards."""
    _, *state = layers.LSTM(_UNITS, return_state=True)(inputs)
    train, held_out = ((windows, windows[0][:, ::-1, 0]) for windows, _ in (train, held_out))
    fit(keras.Model([inputs], _decode(state, inputs.shape[1])), "mse", train, held_out, schedule)
    return state


def _decode(state: list[Any], hours: int) -> Any:
    steps = layers.RepeatVector(hours)(state[0])
    steps = layers.LSTM(_UNITS, return_sequences=True)(steps, initial_state=state)
    return layers.Flatten()(layers.Dense(1)(_activated(steps)))


_BODIES: dict[str, Callable[[Any], Any]] = {
    "lstm": _lstm,
    "bilstm": _bilstm,
    "cnn-lstm": _cnn_lstm,
    "ffnn": _ffnn,
    "s2s-context": _s2s_context,
}
