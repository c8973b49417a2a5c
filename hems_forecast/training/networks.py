"""This module builds the two Keras networks. Both read the recent hours, then step over the hours ahead."""

import keras

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.networks.v1.head import OUTPUTS

CONV_STRIDE = 6
_WIDTH = 144
_ENCODER_UNITS = 32
_DECODER_UNITS = 32


def build(architecture: str, example: dict[str, Floats]) -> keras.Model:
    """`lstm` reads the last day hour by hour; `cnn-lstm` reads three days through a convolution."""
    layers = keras.layers
    recent = keras.Input(example["recent"].shape[1:], name="recent")
    overall = keras.Input(example["overall"].shape[1:], name="overall")
    ahead = keras.Input((None, example["ahead"].shape[2]), name="ahead")

    if architecture == "cnn-lstm":
        steps = layers.Conv1D(_ENCODER_UNITS, CONV_STRIDE, CONV_STRIDE, activation="relu", name="conv")(
            recent
        )
    else:
        steps = recent[:, -DAY:]
    summary = layers.Concatenate()([layers.LSTM(_ENCODER_UNITS, name="encoder")(steps), overall])
    summary = layers.Dense(_WIDTH, activation="relu", name="summary")(summary)
    context = layers.Dense(_WIDTH, activation="relu", name="context")(summary)[:, None]

    # The context both shifts and scales what is known of each hour: a timer's last value matters
    # where a kettle's does not.
    hour = layers.Dense(_WIDTH, name="hour")(ahead)
    gain = layers.Dense(_WIDTH, name="gain", kernel_initializer="zeros", bias_initializer="ones")(context)
    hour = keras.ops.relu(hour * gain + layers.Dense(_WIDTH, name="offset")(context))
    course = layers.LSTM(_DECODER_UNITS, return_sequences=True, name="decoder")(hour)
    mixed = layers.Dense(_WIDTH, activation="relu", name="mix")(layers.Concatenate()([hour, course]))
    raw = layers.Dense(OUTPUTS, name="raw", kernel_initializer=keras.initializers.RandomNormal(0, 0.01))(
        mixed
    )
    return keras.Model({"recent": recent, "overall": overall, "ahead": ahead}, raw, name=architecture)
