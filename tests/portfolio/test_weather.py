from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.baselines import WEEK_MEAN
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.target import Target
from hems_forecast.portfolio.weather import RegionalWeather
from tests.portfolio.crowd import BERLIN, FIRST_DAY, QUICK, crowd, forecast, numbers

HOMES, SITE, _ = crowd(10, 21)
HEATED = [replace(home, kwh=home.kwh + 0.2 * (16 - SITE.weather.at(home.hours))) for home in HOMES]
LAST = Target.daily(BERLIN, FIRST_DAY + timedelta(days=20), time(9), 9)


def temperatures(first, end, more=0.0):
    return Weather(first, {"temp_c": SITE.weather.at(np.arange(first, end)) + more})


def test_each_day_gets_the_newest_forecast_that_its_run_had_and_older_days_what_was_observed():
    issues = {LAST.issued - 27: 1, LAST.issued - 3: 2, LAST.issued: 3, LAST.issued + 1: 4}
    sets = {("", issued): temperatures(issued, issued + 60, more) for issued, more in issues.items()}
    weather = RegionalWeather(BERLIN, {("", None): SITE.weather, **sets}).site("", LAST, 7).weather
    for back, more in {0: 3, 1: 1, 3: 0}.items():
        hours = LAST.earlier(back).hours
        np.testing.assert_allclose(weather.at(hours) - SITE.weather.at(hours), more, atol=1e-4)


def test_a_backtest_sees_neither_a_later_issue_nor_the_observed_day():
    def tested(observed_more=0, later_more=0, known_more=0):
        observed = SITE.weather.values["temp_c"] + observed_more * (SITE.weather.hours >= LAST.issued)
        sets = {
            ("", None): Weather(SITE.weather.start, {"temp_c": observed}),
            ("", LAST.issued - 3): temperatures(LAST.issued - 3, LAST.issued + 60, known_more),
            ("", LAST.issued + 3): temperatures(LAST.issued + 3, LAST.issued + 60, later_more),
        }
        plan = Plan(last_days=1, at=time(9))
        return numbers(
            backtest_portfolio(HEATED, RegionalWeather(BERLIN, sets), plan, QUICK, delay_hours=9)[0]
        )

    np.testing.assert_array_equal(tested(observed_more=-8, later_more=-8), tested())
    assert tested(known_more=-8)[0, -1] > 1.1 * tested()[0, -1]


def test_each_home_and_each_group_follows_its_own_region():
    seen = {}

    class Watching:
        name = "watching"

        def forecast(self, past, hours):
            seen.update(
                {past.history(case).home: past.site.weather.at(end + 12) for case in range(len(past))}
            )
            return WEEK_MEAN.forecast(past, hours)

    end = HOMES[0].end
    colder = SITE.weather.values["temp_c"] - 8 * (SITE.weather.hours >= end)
    sets = {("NA", None): Weather(SITE.weather.start, {"temp_c": colder}), ("EU", None): SITE.weather}
    table = pd.DataFrame({"region": ["NA", "EU"] * 4 + [None]}, index=[home.home for home in HOMES[:9]])
    customers = Customers(table, "region", weather_by="region")
    (_, mild, cold, _), _ = forecast(HEATED, RegionalWeather(BERLIN, sets), customers, model=Watching())
    (_, mild_alone, cold_alone, _), _ = forecast(HEATED, SITE, Customers(table, "region"))
    assert [seen[home] - SITE.weather.at(end + 12) for home in ("h0", "h1", "h8")] == pytest.approx(
        [-8, 0, -4]
    )
    assert cold.daily.mean > 1.15 * cold_alone.daily.mean
    assert mild.daily.mean == pytest.approx(mild_alone.daily.mean, rel=0.04)
