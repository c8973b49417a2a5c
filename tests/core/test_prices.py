import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.core.errors import InputError
from hems_forecast.core.prices import Prices

NOW = 500_000
NAN = np.nan


def hourly(minutes, prices, hours, ends=None):
    ends = None if ends is None else NOW * 3600 + 60.0 * np.array(ends)
    read = Prices.from_slots(NOW * 3600 + 60.0 * np.array(minutes), np.array(prices, float), ends)
    return read.in_quarters(NOW, hours).mean(axis=1).tolist()


@given(st.sampled_from([5, 10, 15, 30, 60]), st.integers(0, 999))
def test_any_step_and_order_keeps_each_hours_mean(step, seed):
    random = np.random.default_rng(seed)
    prices = random.normal(0.1, 0.2, 6 * 60 // step)
    order = random.permutation(len(prices))
    expected = [*prices.reshape(6, -1).mean(axis=1), NAN]
    assert hourly(order * step, prices[order], 7) == pytest.approx(expected, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("minutes", "prices", "ends", "expected"),
    [
        ([0, 60, 180, 240], [1, 2, 4, 5], None, [1, 2, NAN, 4, 5, NAN]),
        ([0, 60, 120], [1, NAN, 0], None, [1, NAN, 0, NAN]),
        ([0, 60, 120, 135, 150, 165], [1, 2, 3, 3, 5, 5], None, [1, 2, 4, NAN]),
        ([0, 180, 300], [1, 2, 3], None, [1, 1, 1, 2, 2, 3]),
        ([0, 180], [1, 2], [120, 240], [1, 1, NAN, 2, NAN]),
        ([0, 0, 60], [1, 2, 3], None, [2, 3]),
        ([0], [1], None, [1, NAN]),
        ([], [], None, [NAN]),
    ],
    ids=["gap", "blank", "finer later", "changes only", "ends", "twice", "one", "none"],
)
def test_what_is_not_given_is_unknown_and_not_free(minutes, prices, ends, expected):
    assert hourly(minutes, prices, len(expected), ends) == pytest.approx(expected, nan_ok=True)


def test_tax_is_on_the_surcharge_too():
    assert Prices(0, np.array([-0.1, 0.2])).billed(0.1, 20).per_kwh == pytest.approx([0, 0.36])


def test_a_stray_time_is_refused_before_it_takes_memory():
    with pytest.raises(InputError, match="30 years"):
        Prices.from_slots(np.array([0, 1e13]), np.ones(2))
