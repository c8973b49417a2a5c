"""Multi-output support vector regression (Pérez-Cruz et al.), as Zharova and Scherz use it.

One tube surrounds the whole vector of hours ahead, so they all share their support vectors. It minimises

    trace(B' K B) / 2  +  C / 2 * sum(max(|y - K B| - epsilon, 0) ** 2)

where |.| is the length of one example's error vector.
"""

import numpy as np
from scipy.linalg import solve
from sklearn.metrics.pairwise import rbf_kernel

from hems_forecast.core.hours import Floats
from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.zharova_scherz.windowed import Predict, Windowed, Windows

_PENALTY, _EPSILON = 0.1, 0.1
_MAX_WINDOWS = 3000  # The kernel's memory grows with the square of this, and the solver's time with the cube.
_MAX_ROUNDS = 100
_STEP_SIZES = 0.5 ** np.arange(12)


def build(choice: Choice) -> Windowed:
    return Windowed(choice.name, choice.features, _learn)


def solve_msvr(
    kernel: Floats, targets: Floats, penalty: float, epsilon: float, tolerance: float = 1e-4
) -> Floats:
    """The coefficients B, by iteratively reweighted least squares with a line search."""

    def loss(coefficients: Floats) -> float:
        fitted = kernel @ coefficients
        outside = np.maximum(np.linalg.norm(targets - fitted, axis=1) - epsilon, 0)
        return float(np.sum(coefficients * fitted) + penalty * outside @ outside) / 2

    best = np.zeros(targets.shape)
    lowest = loss(best)
    for _ in range(_MAX_ROUNDS):
        step = _reweighted(kernel, targets, best, penalty, epsilon) - best
        trials = ((loss(best + size * step), size) for size in _STEP_SIZES)
        reached, size = next((trial for trial in trials if trial[0] < lowest), (lowest, 0))
        best, gain, lowest = best + size * step, lowest - reached, reached
        if gain <= tolerance * lowest:
            break
    return best


def _reweighted(kernel: Floats, targets: Floats, current: Floats, penalty: float, epsilon: float) -> Floats:
    """Kernel ridge regression on the examples outside the tube, weighted by how far outside they are."""
    distance = np.linalg.norm(targets - kernel @ current, axis=1)
    support = np.flatnonzero(distance > epsilon * (1 + 1e-6))
    coefficients = np.zeros_like(current)
    if len(support):
        system = kernel[np.ix_(support, support)]
        system[np.diag_indices_from(system)] += distance[support] / (penalty * (distance[support] - epsilon))
        coefficients[support] = solve(system, targets[support], assume_a="pos", overwrite_a=True)
    return coefficients


def _learn(train: Windows, _held_out: Windows) -> Predict:
    kept = np.random.default_rng(0).permutation(len(train.inputs))[:_MAX_WINDOWS]
    examples = _flat(train.inputs[kept])
    gamma = 1 / (examples.shape[1] * (examples.var() or 1))
    # A sample weighs as much against the regulariser as all the windows would.
    penalty = _PENALTY * len(train.inputs) / len(kept)
    coefficients = solve_msvr(rbf_kernel(examples, gamma=gamma), train.targets[kept], penalty, _EPSILON)
    return lambda inputs: rbf_kernel(_flat(inputs), examples, gamma=gamma) @ coefficients


def _flat(inputs: Floats) -> Floats:
    return inputs.reshape(len(inputs), -1).astype(np.float64)
