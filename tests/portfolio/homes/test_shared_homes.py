from datetime import timedelta

import numpy as np
import pytest

from hems_forecast.core.forecast import Forecast
from hems_forecast.portfolio.data_problems import DataProblem
from hems_forecast.portfolio.settings import Aggregation
from hems_forecast.portfolio.sharing.message import DailyTotal, SharedForecast
from tests.portfolio.crowd import BERLIN, FIRST_DAY, crowd, forecast

HOMES, SITE, _ = crowd(8, 10)
END = HOMES[0].end


def sharing(home, start, days=()):
    """1 kWh an hour, but 2 in the 21st hour from `start`."""
    mean = 1.0 + (np.arange(48) == 20)
    return SharedForecast(home, start, Forecast.from_lognormal(np.log(mean) - 0.125, np.full(48, 0.5)), days)


@pytest.mark.parametrize("method", Aggregation)
def test_shared_forecasts_alone_give_tomorrow(method):
    [day], portfolio = forecast([], SITE, shared=[sharing(name, END - 15) for name in "abc"], method=method)
    assert BERLIN.date_of(day.start) == FIRST_DAY + timedelta(days=10)
    np.testing.assert_allclose(day.steps.mean, 3 + 3 * (np.arange(24) == 5))
    assert day.daily.p10 < 75 < day.daily.p90
    assert portfolio.problems.counts == {DataProblem.SHARED: 3}


def test_beside_meters_a_stale_home_counts_by_its_totals_and_none_counts_twice():
    stale = sharing("stale", END - 200, (DailyTotal(END - 240, 24, 10.0),))
    [alone], _ = forecast(HOMES, SITE)
    [day], portfolio = forecast(HOMES, SITE, shared=[stale, sharing("h0", END), sharing("fresh", END)])
    assert day.daily.mean - alone.daily.mean == pytest.approx(10 + 25)
    assert portfolio.members == 10
    assert portfolio.problems.counts == {
        DataProblem.SHARED: 1,
        DataProblem.SHARED_STALE: 1,
        DataProblem.SHARED_TWICE: 1,
    }


def test_one_false_message_does_not_outweigh_the_others():
    false = SharedForecast("false", END - 1, Forecast.from_lognormal(np.full(48, 6.5), np.full(48, 0.1)), ())
    [day], portfolio = forecast([], SITE, shared=[false, *(sharing(name, END - 1) for name in "abc")])
    assert 75 < day.daily.mean < 100
    assert portfolio.members == 4
    assert portfolio.problems.examples[DataProblem.OUTSIZED] == ["false"]
