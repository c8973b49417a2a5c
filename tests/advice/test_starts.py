from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.advice.runs import Run, usual_run
from hems_forecast.advice.starts import Job, best_start
from hems_forecast.advice.tariff import Tariff
from hems_forecast.core.prices import Prices
from hems_forecast.core.quarters import Quarters
from hems_forecast.core.series import LoadSeries
from tests.advice.homes import NOW, by_hour, prospect, tariff
from tests.loads import START, dryer, evening_home

JOB = Job(Run.even(2, 2))
NIGHT = by_hour(0.3, h02_05=0.2)


def advised(job, home, prices, now=NOW):
    best = best_start(job, home, prices, now)
    return (best.quarter - NOW) / 4, pytest.approx(best.cost, abs=1e-3), pytest.approx(best.saving, abs=1e-3)


@given(st.integers(0, 999), st.integers(1, 12))
def test_no_start_is_cheaper_than_the_one_given_whatever_the_prices(seed, quarters):
    random = np.random.default_rng(seed)
    prices, kwh = random.normal(0.1, 0.2, 192), random.random(quarters)
    costs = np.correlate(prices[:96], kwh)
    best = best_start(Job(Run(kwh)), prospect(), Tariff(Prices(NOW, prices)), NOW)
    assert best.cost == pytest.approx(costs[best.quarter - NOW])
    assert best.cost == pytest.approx(costs.min(), abs=0.006)
    assert best.saving == pytest.approx(costs[0] - best.cost)


def test_own_solar_counts_at_the_feed_in_price():
    sunny = prospect(solar=by_hour(0, h11_13=3))
    assert advised(JOB, sunny, tariff(NIGHT, feed_in=0.08)) == (11, 0.16, 0.44)
    assert advised(JOB, sunny, tariff(NIGHT, feed_in=0.25)) == (2, 0.4, 0.2)


def test_the_appliances_own_expected_run_does_not_use_up_the_solar():
    own = by_hour(0, h11_13=1)
    home, prices = prospect(0.5 + own, by_hour(0, h11_13=1.5)), tariff(NIGHT, feed_in=0.08)
    assert advised(JOB, home, prices)[0] == 2
    assert advised(replace(JOB, expected_kwh=own), home, prices) == (11, 0.16, 0.44)


def test_a_run_is_done_in_time_and_never_starts_in_the_past():
    evening = tariff(by_hour(0.3, h02_05=0.2, h20_23=0.1))
    assert advised(JOB, prospect(), evening)[0] == 20
    assert advised(replace(JOB, done_by=NOW + 14), prospect(), evening)[:2] == (1.5, 0.45)
    assert advised(JOB, prospect(), tariff(by_hour(0.3, h00_03=0.1)), now=NOW + 3) == (0.75, 0.2, 0)


def test_hours_without_a_price_are_not_taken_as_free():
    assert advised(JOB, prospect(), tariff(NIGHT[:4]))[0] == 2
    assert best_start(JOB, prospect(), tariff(NIGHT[:1]), NOW) is None


def test_a_fraction_of_a_cent_moves_nothing_but_more_does():
    def after(later_price):
        prices = tariff(by_hour(0.3, h02_04=0.2, h14_16=later_price))
        return advised(replace(JOB, advised=NOW + 8), prospect(), prices)[0]

    assert (after(0.197), after(0.19)) == (2, 14)


def test_the_usual_run_is_learnt_despite_standby_blips_and_gaps():
    kwh = dryer(84).kwh + 0.003
    kwh[5::50], kwh[300:400] = 0.05, np.nan
    run = usual_run(LoadSeries("dryer", START, kwh))
    assert (run.kwh.sum(), run.hours) == pytest.approx((4, 2), abs=0.01)


def test_quarter_hours_give_the_runs_own_length_and_shape():
    quarters = np.zeros((20, 96))
    for day in range(20):
        quarters[day, 40 + day : 45 + day] = [0.5, 0.05, 0.05, 0.3, 0.1]
    quarters = quarters.reshape(-1, 4)
    series = LoadSeries("dishwasher", START, quarters.sum(axis=1), quarters=Quarters.of(START, quarters))
    assert usual_run(series).kwh == pytest.approx([0.5, 0.05, 0.05, 0.3, 0.1])


def test_only_what_runs_in_cycles_worth_moving_has_a_run():
    kettle = replace(dryer(84), kwh=dryer(84).kwh / 30)
    fridge = LoadSeries("fridge", START, np.tile([0.3, 0, 0, 0], 300))
    for series in (kettle, fridge, dryer(6), evening_home(30), LoadSeries("plug", START, np.empty(0))):
        assert usual_run(series) is None
    assert usual_run(kettle, deferrable=True).hours == 2
