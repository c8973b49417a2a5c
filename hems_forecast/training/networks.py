"""This module builds the two Keras networks. Both read the recent hours, then step over the hours ahead."""

from typing import Any

import keras
from keras import layers, ops

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v2.head import OUTPUTS

INPUTS = ("recent", "overall", "ahead")
CONV_STRIDE = 6
_WIDTH, _CONTEXT_WIDTH, _NARROW_WIDTH = 160, 128, 32
_ENCODER_UNITS, _DECODER_UNITS = 32, 24


class KerasNetwork(keras.Model):
    """`lstm` reads the last day hour by hour; `cnn-lstm` reads three days through a convolution.

    `unroll` spells each LSTM's steps out, which takes longer to start and then trains faster.
    """

    def __init__(self, architecture: str, example: dict[str, Floats], unroll: bool = False) -> None:
        super().__init__(name=architecture)
        self.input_shapes = {name: example[name].shape[1:] for name in INPUTS}
        if architecture == "cnn-lstm":
            self.conv = layers.Conv1D(
                _ENCODER_UNITS, CONV_STRIDE, CONV_STRIDE, activation="relu", name="conv"
            )
        self.encoder = layers.LSTM(_ENCODER_UNITS, unroll=unroll, name="encoder")
        self.overview = layers.Dense(_CONTEXT_WIDTH, activation="silu", name="overview")
        self.context = layers.Dense(_CONTEXT_WIDTH, activation="silu", name="context")
        self.hour = layers.Dense(_WIDTH, use_bias=False, name="hour")
        self.narrow = layers.Dense(_NARROW_WIDTH, use_bias=False, name="narrow")
        self.decoder = layers.LSTM(_DECODER_UNITS, return_sequences=True, unroll=unroll, name="decoder")
        self.mix = layers.Dense(_WIDTH, use_bias=False, name="mix")
        self.gains = [
            layers.Dense(_WIDTH, kernel_initializer="zeros", bias_initializer="ones", name=f"{layer}_gain")
            for layer in ("hour", "mix")
        ]
        self.offsets = [layers.Dense(_WIDTH, name=f"{layer}_offset") for layer in ("hour", "mix")]
        small = keras.initializers.RandomNormal(0, 0.01)
        self.raw = layers.Dense(OUTPUTS, kernel_initializer=small, name="raw")
        self({name: example[name][:1] for name in INPUTS})  # The first call makes the weights.

    def call(self, inputs: dict[str, Any]) -> Any:
        recent = self.conv(inputs["recent"]) if self.name == "cnn-lstm" else inputs["recent"][:, -DAY:]
        overview = self.overview(ops.concatenate([self.encoder(recent), inputs["overall"]], axis=-1))
        context = self.context(overview)[:, None]
        # The context both shifts and scales what is known of each hour: a timer's last value matters
        # where a kettle's does not.
        gains, offsets = ([layer(context) for layer in pair] for pair in (self.gains, self.offsets))
        hour = ops.silu(self.hour(inputs["ahead"]) * gains[0] + offsets[0])
        both = ops.concatenate([hour, self.decoder(self.narrow(hour))], axis=-1)
        return self.raw(ops.silu(self.mix(both) * gains[1] + offsets[1]))
