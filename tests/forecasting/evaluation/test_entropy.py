import numpy as np
import pytest
from pyentrp import entropy as reference

from hems_forecast.forecasting.evaluation.entropy import ORDER, weighted_permutation_entropy


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_pyentrp_also_with_ties(seed):
    rng = np.random.default_rng(seed)
    kwh = (rng.lognormal(size=500) * (rng.random(500) < 0.2 * seed + 0.1)).round(seed)
    untied = kwh - 1e-11 * np.arange(len(kwh))
    expected = reference.weighted_permutation_entropy(untied, order=ORDER, normalize=True)
    assert weighted_permutation_entropy(kwh) == pytest.approx(expected, abs=1e-6)
