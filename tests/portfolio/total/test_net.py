from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.supply_points import ReadHomes, SupplyPoint
from hems_forecast.portfolio.run import open_portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.settings import Aggregation
from tests.portfolio.crowd import QUICK, crowd, numbers, with_panels

FIRST = date(2025, 5, 5)
HOMES, DULL, _ = crowd(16, 35, FIRST)
POINTS, SUNNY, NETS = with_panels(HOMES, DULL)
NAMES = [home.home for home in HOMES]


def opened(points=POINTS, site=SUNNY, customers=None, **settings):
    return open_portfolio(ReadHomes(points), site, customers, replace(QUICK, net=True, **settings))


def test_the_signed_total_is_forecast_and_sunlight_helps():
    errors = {}
    for name, site in {"sunny": SUNNY, "dull": DULL}.items():
        with opened(site=site) as portfolio:
            days = portfolio.backtest(Plan(last_days=14))
        errors[name] = score(days)["hours"]
        np.testing.assert_allclose(days[-1].actual[:-1], NETS.sum(axis=0)[-24:], atol=1e-6)
        assert all(day.steps.p90[13] < 0 < day.steps.p10[22] for day in days if day.actual[13] < -25)
    assert errors["sunny"].mae < 0.7 * errors["dull"].mae
    assert 0.7 < errors["sunny"].inside_80 < 0.92


def test_a_net_backtest_gives_what_a_forecast_would_have_given_then():
    with opened() as portfolio:
        [tested] = portfolio.backtest(Plan(last_days=1))
    cut = [
        SupplyPoint(own.load.before(tested.origin), own.export and own.export.before(tested.origin))
        for own in POINTS
    ]
    with opened(cut) as portfolio:
        np.testing.assert_allclose(numbers(portfolio.forecast()[0]), numbers(tested), atol=1e-3)


@pytest.mark.parametrize("method", Aggregation)
def test_groups_and_newcomers_are_signed_too_and_add_up(method):
    table = pd.DataFrame({"panels": [0.0, 1.0] * 9}, index=[*NAMES, "new-plain", "new-panels"])
    table["kind"] = ["old"] * 16 + ["new plain", "new panels"]
    table["join"] = pd.to_datetime([None] * 16 + [FIRST + timedelta(days=35)] * 2)
    with opened(customers=Customers(table, "kind"), method=method) as portfolio:
        total, *groups = portfolio.forecast()
    np.testing.assert_allclose(sum(group.band.mean for group in groups), total.band.mean, atol=1e-6)
    noon = {group.group: group.steps.mean[13] for group in groups}
    assert noon["old"] < -8 and noon["new panels"] < -1 and noon["new plain"] > 0
    assert all((np.diff(numbers(day)[1:], axis=0) > 0).all() for day in (total, *groups))
