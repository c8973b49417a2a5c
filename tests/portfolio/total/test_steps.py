from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from hems_forecast.core.quarters import Quarters
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.scores import score
from tests.portfolio.crowd import BERLIN, QUICK, crowd, forecast, numbers

HOMES, SITE, _ = crowd(12, 28, date(2025, 9, 29))  # The last day has 25 hours.


def by_quarters(home, seed):
    """Quarters differ at random, and a timer takes most of the hour from 22:00 in its third quarter."""
    shares = np.random.default_rng(seed).dirichlet([3] * 4, len(home.kwh))
    shares[BERLIN.hour_of_day(home.hours) == 22] = [0.1, 0.1, 0.7, 0.1]
    return replace(home, quarters=Quarters.of(home.start, shares))


FINE = [by_quarters(home, seed) for seed, home in enumerate(HOMES)]


def test_quarters_have_a_learnt_shape_and_a_band_of_their_own():
    quarters, hours = (
        backtest_portfolio(FINE, SITE, Plan(last_days=10), replace(QUICK, step_minutes=step))
        for step in (15, 60)
    )
    last = quarters[-1].steps.mean.reshape(25, 4)
    np.testing.assert_allclose(last.sum(axis=1), hours[-1].steps.mean)
    np.testing.assert_allclose(numbers(quarters[-1])[:, -1], numbers(hours[-1])[:, -1])
    assert last[23, 2] / last[23].sum() == pytest.approx(0.7, abs=0.03)
    actual = sum(home.in_steps(hours[-1].hours, 15) for home in FINE)
    np.testing.assert_allclose(quarters[-1].actual[:-1], actual.ravel())
    evenly = [
        replace(own, band=hourly.band.each(lambda kwh: np.append(np.repeat(kwh[:-1] / 4, 4), kwh[-1])))
        for own, hourly in zip(quarters, hours, strict=True)
    ]
    assert score(evenly)["quarter-hours"].inside_80 < 0.7 < score(quarters)["quarter-hours"].inside_80 < 0.9


def test_a_quarter_hour_backtest_gives_what_a_forecast_would_have_given_then():
    [tested] = backtest_portfolio(FINE, SITE, Plan(last_days=1), replace(QUICK, step_minutes=15))
    [then], _ = forecast([home.before(tested.origin) for home in FINE], SITE, step_minutes=15)
    np.testing.assert_allclose(numbers(then), numbers(tested), rtol=1e-4)


@pytest.mark.parametrize("step", [15, 30])
def test_hourly_meters_give_smooth_steps_that_are_not_scored(step):
    [day] = backtest_portfolio(HOMES, SITE, Plan(last_days=1), replace(QUICK, step_minutes=step))
    assert (np.diff(day.steps.mean[17 * 60 // step : 19 * 60 // step]) > 0).all()
    assert np.isnan(day.actual[:-1]).all()
    assert day.actual[-1] == pytest.approx(sum(home.kwh[-25:].sum() for home in HOMES))
