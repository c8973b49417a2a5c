from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.forecasting.away import SpecialHours, issue_around
from hems_forecast.forecasting.default import pretrained_forecaster
from hems_forecast.forecasting.engine import issue
from tests.loads import BERLIN, START, dryer, evening_home

NOW = START + 42 * 24
AT_HOME_KWH, AWAY_KWH = 11.3, 2.9
LEAVING = SpecialHours(((NOW, None),))


def two_days(series, special, now=NOW, parts=()):
    def forecast(inputs):
        return issue(pretrained_forecaster(), inputs, BERLIN, now, 48)

    (issued,) = issue_around(special, [series], {series.name: parts}, now, forecast)
    return issued.forecast.mean.reshape(2, 24).sum(axis=1)


def with_a_trip(days_away, days_back=0):
    home = evening_home(42 + days_away + days_back)
    kwh = home.kwh.copy()
    kwh[42 * 24 : (42 + days_away) * 24] = np.random.default_rng(1).uniform(0.1, 0.14, days_away * 24)
    return replace(home, kwh=kwh)


def cycling(name, kwh, share_on):
    return LoadSeries(name, START, kwh * (np.random.default_rng(2).random(42 * 24) < share_on))


def test_leaving_applies_at_once_and_the_trip_is_then_learnt_from():
    assert two_days(with_a_trip(0), LEAVING)[0] < 0.55 * AT_HOME_KWH
    assert two_days(with_a_trip(2), LEAVING, NOW + 48)[0] == pytest.approx(AWAY_KWH, rel=0.15)


@pytest.mark.parametrize("days_away", [4, 21, 120])
def test_days_away_do_not_lower_the_forecast_afterwards(days_away):
    home = with_a_trip(days_away)
    back = two_days(home, SpecialHours(((NOW, home.end),)), home.end)
    assert back[0] == pytest.approx(AT_HOME_KWH, rel=0.15)


def test_the_return_and_a_planned_departure_are_forecast():
    home = with_a_trip(5)
    returning = two_days(home, SpecialHours(((NOW, home.end + 24),)), home.end)
    assert returning == pytest.approx([AWAY_KWH, AT_HOME_KWH], rel=0.15)
    today, tomorrow = two_days(with_a_trip(0), SpecialHours(((NOW + 24, NOW + 99),)))
    assert (today, tomorrow) == pytest.approx((AT_HOME_KWH, 0.5 * AT_HOME_KWH), rel=0.15)


def test_loads_that_never_stop_go_on_also_within_the_home_and_the_dryer_stops():
    fridge, pump = LoadSeries("fridge", START, np.tile([0.05, 0, 0], 42 * 8)), cycling("heat_pump", 1.5, 0.65)
    assert two_days(fridge, LEAVING)[0] == pytest.approx(0.4, rel=0.15)
    assert two_days(pump, LEAVING)[0] == pytest.approx(23.4, rel=0.15)
    assert two_days(dryer(42), LEAVING)[0] < 0.05
    home = replace(evening_home(42), kwh=evening_home(42).kwh + pump.kwh + dryer(42).kwh)
    assert two_days(home, LEAVING, parts=[pump, dryer(42)])[0] == pytest.approx(23.4 + 5.5, rel=0.15)


def test_a_timer_that_ran_through_an_earlier_trip_goes_on():
    pool = LoadSeries("pool", START, np.tile([0.0] * 10 + [1.0] * 3 + [0.0] * 11, 42))
    assert two_days(pool, LEAVING)[0] < 0.1
    twice = SpecialHours(((START + 500, START + 600), (NOW, None)))
    assert two_days(pool, twice)[0] == pytest.approx(3, rel=0.15)


def test_the_sun_shines_on_an_empty_house():
    panels = replace(evening_home(42, name="solar"), kind=SeriesKind.SOLAR)
    assert two_days(panels, LEAVING) == pytest.approx(two_days(panels, SpecialHours()))


def test_a_period_that_is_struck_out_is_not_learnt():
    party = evening_home(42)
    party = replace(party, kwh=party.kwh + 2 * (party.hours >= NOW - 48))
    assert two_days(party, SpecialHours())[0] > 2 * AT_HOME_KWH
    struck = SpecialHours(struck_out=((NOW - 48, NOW),))
    assert two_days(party, struck)[0] == pytest.approx(AT_HOME_KWH, rel=0.15)
