"""Statistics that skip missing values, far faster than NumPy's and silent on empty slices."""

import numpy as np

from hems_forecast.core.hours import Floats


def mean(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """NaN where nothing is known."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis, dtype=values.dtype)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def quantiles(values: Floats, levels: Floats) -> Floats:
    """Quantiles over the last axis, which `levels` replaces; NaN where nothing is known."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.asarray(levels)
    below = position.astype(np.int64)
    low, high = (np.take_along_axis(ordered, at, axis=-1) for at in (below, np.minimum(below + 1, last)))
    return low + (high - low) * (position - below).astype(values.dtype)


def latest(values: Floats) -> Floats:
    """The last known value along the last axis."""
    age = np.argmax(~np.isnan(values[..., ::-1]), axis=-1, keepdims=True)
    return np.take_along_axis(values[..., ::-1], age, axis=-1)[..., 0]


def fill(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)
