from math import inf, nan

import numpy as np
import pytest
from pytest import approx

from tests.readings import every, hourly, total


def test_energy_between_readings_is_shared_between_their_hours():
    assert hourly("kWh", [(0, 10), (30, 10.5), (90, 12.5), (120, 13)]) == approx([1.5, 1.5])


@pytest.mark.parametrize("step", [1, 5, 15, 30])
@pytest.mark.parametrize(
    ("counts", "kwh"),
    [
        pytest.param([5.0, 3.1, 3.15, 5.2], 0.2, id="a dip during which counting goes on"),
        pytest.param([100.02, 100.01, 100.02, 100.05], 0.03, id="rounding jitter"),
        pytest.param([20, 0, 0, 0, 20.2], 0.2, id="a false zero that lasts"),
        pytest.param([300, 0, 65535, 300.2], 0.2, id="two kinds of nonsense"),
        pytest.param([300, 300.1, 1e6, 300.2], 0.2, id="a leap"),
        pytest.param([300, inf, -1, nan, 300.2], 0.2, id="no numbers"),
        pytest.param([0, 300.2, 300.3], 0.1, id="a false zero first"),
        pytest.param([300, 300.1, 0], 0.1, id="a false zero last"),
        pytest.param([0.1, 0.2, 0, 0.05, 0.12, 0.19, 0.26], 0.36, id="a reset, then past the old count"),
        pytest.param([0.9, 0, 0.002, 1.0], 1.0, id="a reset, standby, then a run past the old count"),
        pytest.param([12.0, 12.05, 0.05, 0.1], 0.15, id="a reset between readings"),
        pytest.param([9, 9.1, 0, 0.1, 0.2, 0, 0.1], 0.4, id="two resets"),
        pytest.param([99999.85, 99999.95, 0.05, 0.15], 0.3, id="a decimal wrap"),
        pytest.param([4000, 4000.1, 71000, 71000.1], 0.2, id="replaced by a higher meter"),
        pytest.param([4000, 4000.1, 1500, 1500.1], 0.2, id="replaced by a lower meter"),
    ],
)
def test_counter_faults(counts, kwh, step):
    assert total("kWh", every(step, counts)) == approx(kwh)


def test_a_binary_counter_wraps():
    assert total("Wh", every(5, [2**32 - 130, 2**32 - 30, 70, 170])) == approx(0.3)


def test_a_daily_counter_gives_every_hour():
    counts = [(0.1 * (quarter % 96)) or (9.6 if quarter else 0) for quarter in range(3 * 96 + 1)]
    assert hourly("kWh", every(15, counts)) == approx([0.4] * 72)


def test_a_daily_counter_that_leaps_past_yesterdays_count_was_still_reset():
    counts = [count for used in (3.0, 2.0, 2.2) for count in [0, 0] + [used] * 22]
    assert total("kWh", every(60, counts)) == approx(7.2)


def test_energy_over_an_outage_is_not_booked_to_one_hour():
    kwh = hourly("kWh", [(0, 10), (60, 11), (7 * 60, 17), (8 * 60, 18)])
    assert kwh == approx([1, *[nan] * 6, 1], nan_ok=True)


def test_a_counter_that_stood_still_through_a_silent_day_was_off():
    assert hourly("kWh", [(0, 10), (24 * 60, 10.01)]) == approx([0] * 24, abs=0.001)


def test_a_counter_that_was_unavailable_for_a_day_is_missing():
    kwh = hourly("kWh", [(0, 10), (1, nan), (24 * 60, 10), (25 * 60, 11)])
    assert kwh == approx([*[nan] * 24, 1], nan_ok=True)


def test_a_stale_count_that_catches_up_is_no_glitch():
    assert total("kWh", every(1 / 6, [10] * 300 + [16, 16])) == approx(6)


@pytest.mark.parametrize("start", [1, 5000])
@pytest.mark.parametrize("step", [1, 10, 60])
def test_a_signed_counter_may_run_both_ways_and_through_zero(start, step):
    kwh = [0.5, -3, -2, -1, 2, -0.3, 0.4]
    counts = start + np.interp(np.arange(0, 421, step), np.arange(0, 421, 60), np.cumsum([0.01, *kwh]))
    assert hourly("kWh", every(step, counts), signed=True) == approx(kwh)


@pytest.mark.parametrize(
    "counts",
    [
        [14, 15, 10, 5, 0.5, 15, 15.1],
        [9, 9.1, 0, 0.1, 0.2, 0, 0.1],
        [5.0, 4.9, 4.95, 5.2],
        [300, -1, 0, 300.2],
    ],
    ids=["an inverter shutting down", "resets", "a dip", "nonsense"],
)
def test_a_fault_of_a_signed_counter_is_no_backward_flow(counts):
    readings = every(10, counts)
    assert total("kWh", readings, signed=True) == approx(total("kWh", readings))
