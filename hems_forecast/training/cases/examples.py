"""Training examples hold the networks' inputs, what happened, and how much each case's error counts."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from hems_forecast.core.forecast import ON_KWH
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.features import features_of
from hems_forecast.forecasting.past import Past

Examples: TypeAlias = dict[str, Floats]
INPUTS = ("recent", "overall", "ahead")


def examples_of(past: Past, series: Sequence[LoadSeries], hours: int) -> Examples:
    """`series` are those `past` was made from, whole, so that they hold the answers."""
    features = features_of(past, hours)
    actual = np.empty((len(past), hours))
    error_size = np.empty((len(past), 2))
    for cases in past.by_series():
        load = series[past.rows[cases[0]]]
        actual[cases], error_size[cases] = load.at(past[cases].targets(hours)), _error_size(load)
    scale = features.scale[:, None]
    answers = {
        "actual": nanstats.fill((actual - features.floor[:, None]) / scale, 0),
        "on": actual > ON_KWH,
        "known": ~np.isnan(actual),
        # Errors count relative to what is usual for the series, so small loads matter as much as large.
        "weight": scale / np.maximum(error_size, 0.05 * scale),
    }
    return features.inputs | {name: values.astype(np.float32) for name, values in answers.items()}


def shuffled_batches(parts: Sequence[Examples], size: int, rng: np.random.Generator) -> Iterator[Examples]:
    pool = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = rng.permutation(len(pool["actual"]))
    for start in range(0, len(order) - size + 1, size):
        yield {name: values[order[start : start + size]] for name, values in pool.items()}


def _error_size(series: LoadSeries) -> tuple[float, float]:
    """Give the mean absolute and the root-mean-square change from one day to the next."""
    change = np.abs(series.kwh[DAY:] - series.kwh[:-DAY])
    change = change[~np.isnan(change)]
    if not len(change):
        return 1.0, 1.0
    return float(change.mean()) + 2e-4, float(np.sqrt(np.mean(change**2))) + 5e-4
