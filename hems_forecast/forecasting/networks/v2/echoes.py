"""These features carry rhythms that are not daily into the hours ahead.

A fridge that just ran will rest, then run again, and each compressor has a period of its own.
"""

import numpy as np
from scipy import fft

from hems_forecast.core.hours import DAY, Floats

_DAYS, _PADDED_HOURS = 14, 512
_LAGS = 8
_LAGS_APART = np.abs(np.arange(_LAGS)[:, None] - np.arange(_LAGS))
_RIDGE = 0.1
_CHANCE = 0.1  # An autocorrelation of this size can come about by chance.
_FAR = (np.arange(_PADDED_HOURS) >= _LAGS) & (np.arange(_PADDED_HOURS) <= _PADDED_HOURS - _DAYS * DAY)


def echo_columns(surprise: Floats, days_ahead: int) -> list[Floats]:
    """Continue `surprise`, which is (cases, days, 24), from its last hours and from those further back."""
    hourly, hours = surprise[:, -_DAYS:].reshape(len(surprise), -1), days_ahead * DAY
    spectrum = fft.rfft(hourly, _PADDED_HOURS)
    echo = fft.irfft(spectrum * spectrum.conj())
    echo /= echo[:, :1] + 1e-2
    clear = echo - np.clip(echo, -_CHANCE, _CHANCE)

    between_lags = echo[:, _LAGS_APART] + _RIDGE * np.eye(_LAGS, dtype=np.float32)
    state = np.linalg.solve(between_lags, hourly[:, : -_LAGS - 1 : -1, None])
    lags = 1 + np.arange(hours)[:, None] + np.arange(_LAGS)
    near = np.where(np.arange(_PADDED_HOURS) <= _LAGS, echo, clear)[:, lags] @ state

    clear *= _FAR
    far = fft.irfft(spectrum * fft.rfft(clear))[:, hourly.shape[1] :][:, :hours]
    far /= 0.3 + np.abs(clear).sum(axis=1, keepdims=True)
    return [3 * column.reshape(len(surprise), days_ahead, DAY) for column in (near, far)]
