from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import LoadSeries
from hems_forecast.methods.total import total_of
from tests.methods.loads import BERLIN, START, daily_wave, with_values


def steady_homes(count):
    return [LoadSeries("household", START, np.ones(240), home=str(number)) for number in range(count)]


def test_homes_count_from_their_first_reading_and_appliances_not_at_all():
    first, second = steady_homes(2)
    loads = [first, second.between(START + 100, START + 240), replace(first, name="oven")]
    assert total_of(loads, BERLIN.calendar).kwh.tolist() == [1] * 100 + [2] * 140


def test_a_few_gaps_are_estimated_and_many_leave_the_hour_missing():
    homes = steady_homes(10)
    homes[:2] = with_values(homes[0], 50, 52, np.nan), with_values(homes[1], 51, 52, np.nan)
    np.testing.assert_array_equal(total_of(homes, BERLIN.calendar).kwh[49:53], [10, 10, np.nan, 10])


@pytest.mark.parametrize("back", [200, None])
def test_a_home_leaves_after_three_silent_days_whether_or_not_it_comes_back(back):
    homes = steady_homes(10)
    homes[0] = with_values(homes[0], 48, back, np.nan)
    assert total_of(homes, BERLIN.calendar).kwh[:200].tolist() == [10] * 120 + [9] * 80


def test_one_home_has_no_total():
    with pytest.raises(InputError, match="two homes or more"):
        total_of([daily_wave(2), daily_wave(2, name="oven")], BERLIN.calendar)
