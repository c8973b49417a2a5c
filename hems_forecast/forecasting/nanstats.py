"""These statistics skip missing values. They are far faster than NumPy's, and silent on empty slices."""

import numpy as np

from hems_forecast.core.hours import Floats


def mean(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Give the mean, or NaN where nothing is known."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis, dtype=values.dtype)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def quantiles(values: Floats, levels: Floats) -> Floats:
    """Replace the last axis with its quantiles at `levels`, or with NaN where nothing is known."""
    length = values.shape[-1]
    ordered = np.sort(values.reshape(-1, length))
    last = np.maximum(np.einsum("rv->r", ~np.isnan(ordered), dtype=np.int32, casting="safe") - 1, 0)
    position = np.asarray(levels)[:, None] * last
    below = position.astype(np.int64)
    row_start = length * np.arange(len(ordered))
    low, high = (ordered.take(row_start + at) for at in (below, np.minimum(below + 1, last)))
    found = low + (high - low) * (position - below).astype(values.dtype)
    return found.T.reshape(*values.shape[:-1], len(levels))


def latest(values: Floats) -> Floats:
    """Give the last known value along the last axis."""
    age = np.argmax(~np.isnan(values[..., ::-1]), axis=-1, keepdims=True)
    return np.take_along_axis(values[..., ::-1], age, axis=-1)[..., 0]


def fill(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)
