"""Training examples hold the networks' inputs, what happened, and how much each case's error counts."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from hems_forecast.core.forecast import ON_KWH
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.networks.v2.features import Features
from hems_forecast.forecasting.past import Past

Examples: TypeAlias = dict[str, Floats]


def examples_of(past: Past, series: Sequence[LoadSeries], hours: int) -> Examples:
    """`series` are those `past` was made from, whole, so that they hold the answers."""
    features = Features.of(past, hours)
    actual = np.empty((len(past), hours))
    error_size, on_weight = np.empty((len(past), 2)), np.empty((len(past), 1))
    for cases in past.by_series():
        load = series[past.rows[cases[0]]]
        actual[cases], error_size[cases] = load.at(past[cases].targets(hours)), _error_size(load)
        on_weight[cases] = _on_weight(load)
    floor, scale = features.window.floor[:, 0], features.window.scale[:, 0]
    answers = {
        "anchors": features.anchors,
        "spread": features.spread,
        "actual": nanstats.fill((actual - floor) / scale, 0),
        "on": actual > ON_KWH,
        "known": ~np.isnan(actual),
        # Errors count relative to what is usual for the series, so small loads matter as much as large.
        "weight": scale / np.maximum(error_size, 0.05 * scale),
        "on_weight": on_weight,
    }
    return features.inputs | {name: values.astype(np.float32) for name, values in answers.items()}


class Shuffler:
    """This holds up to `size` cases to draw batches from. New cases then replace those drawn last.

    So every case is used, and few are used twice in a short time, which a network would learn by heart.
    """

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._size, self._rng = size, rng
        self._held: Examples = {}
        self._used = np.empty(0, dtype=np.int64)
        self.added = 0

    def add(self, examples: Examples) -> None:
        count = len(examples["actual"])
        empty = np.arange(self.added, min(self.added + count, self._size))
        places = np.concatenate([empty, self._used])[:count]
        places = np.concatenate([places, self._rng.integers(self._size, size=count - len(places))])
        self._used = np.setdiff1d(self._used, places, assume_unique=True)
        for name, values in examples.items():
            if name not in self._held:
                # The largest array has small values only, so half the precision will do.
                kind = np.float16 if name == "ahead" else np.float32
                self._held[name] = np.empty((self._size, *values.shape[1:]), dtype=kind)
            self._held[name][places] = values
        self.added += count

    def batch(self, size: int) -> Examples:
        chosen = self._rng.integers(min(self.added, self._size), size=size)
        self._used = self._rng.permutation(np.unique(chosen))
        return {name: values[chosen].astype(np.float32, copy=False) for name, values in self._held.items()}


def _error_size(series: LoadSeries) -> tuple[float, float]:
    """Give the mean absolute and the root-mean-square change from one day to the next."""
    change = np.abs(series.kwh[DAY:] - series.kwh[:-DAY])
    change = change[~np.isnan(change)]
    if not len(change):
        return 1.0, 1.0
    return float(change.mean()) + 2e-4, float(np.sqrt(np.mean(change**2))) + 5e-4


def _on_weight(series: LoadSeries) -> float:
    """Count being on for more where it seldom changes from day to day, and little for a household."""
    if not series.is_appliance:
        return 0.3
    on = series.kwh > ON_KWH
    changes = np.count_nonzero(on[DAY:] != on[:-DAY]) / (series.measured_hours + 1)
    return float(np.sqrt(0.2 / (changes + 0.02)))
