"""This module makes the random courses that the simulated loads are built from."""

import numpy as np
from scipy.signal import lfilter

from hems_forecast.core.hours import Bools, Floats


def drift(rng: np.random.Generator, length: int, memory: float) -> Floats:
    """Make noise of unit size that forgets itself over about `memory` steps."""
    keep = np.exp(-1 / memory)
    noise, _ = lfilter(
        [np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(length), zi=[rng.normal() * keep]
    )
    return noise


def spells(rng: np.random.Generator, length: int, steps: float) -> Bools:
    """Switch on and off for spells of about so many `steps`."""
    return np.cumsum(rng.random(length) < 1 / steps) % 2 == rng.integers(2)


def delayed(values: Floats, memory: float) -> Floats:
    """Follow `values` with a lag of about `memory` steps."""
    keep = np.exp(-1 / memory)
    return lfilter([1 - keep], [1, -keep], values, zi=[values[0] * keep])[0]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
