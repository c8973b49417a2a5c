from datetime import date, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting import nanstats
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.forecasting.past import FutureReadError, Past
from tests.loads import BERLIN, START, evening_home

COUNTING = LoadSeries("household", START, np.arange(2000.0))


@given(st.integers(-50, 2100), st.integers(1, 400))
def test_a_case_sees_only_the_hours_before_its_origin(position, hours):
    past = Past.of_series(COUNTING, BERLIN, [START + position])
    expected = [hour if 0 <= hour < 2000 else np.nan for hour in range(position - hours, position)]
    assert_array_equal(past.loads(hours)[0], expected)
    assert not (past.days(20) >= position).any()
    assert past.history(0).end <= START + position


def test_moving_an_origin_forward_is_refused():
    with pytest.raises(FutureReadError):
        Past.of_series(COUNTING, BERLIN, [START + 100]).earlier(-1)


@pytest.mark.parametrize("day", [date(2026, 3, 31), date(2026, 10, 27)])
def test_days_line_up_by_the_local_clock_across_a_clock_change(day):
    origin = BERLIN.calendar.first_hour(day, time(12))
    days = Past.of_series(evening_home(330, noise=0), BERLIN, [origin]).days(7)[0]
    assert (days.argmax(axis=1) == 6).all()


def test_a_plan_forecasts_at_the_same_local_time_every_day_after_the_warm_up():
    origins = Plan(warmup_days=14, at=time(9)).origins(evening_home(120), BERLIN.calendar)
    assert len(origins) == 106
    assert origins[0] == START + 14 * 24 + 9
    assert set(BERLIN.calendar.hour_of_day(origins)) == {9}
    assert_array_equal(
        Plan(last_days=5, at=time(9)).origins(evening_home(120), BERLIN.calendar), origins[-5:]
    )


@given(st.lists(st.floats(0, 9) | st.just(np.nan), min_size=1, max_size=20), st.floats(0, 1))
def test_statistics_that_skip_gaps_agree_with_numpy(values, level):
    values = np.array([1.0, *values])
    assert_allclose(nanstats.quantiles(values, np.array([level])), np.nanquantile(values, level), atol=1e-9)
    assert_allclose(nanstats.mean(values, 0), np.nanmean(values))
    assert nanstats.latest(values) == values[~np.isnan(values)][-1]
