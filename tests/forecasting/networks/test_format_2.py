from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_weather
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.networks.v2.character import Runs
from hems_forecast.forecasting.networks.v2.echoes import echo_columns
from hems_forecast.forecasting.networks.v2.features import Features
from hems_forecast.forecasting.networks.v2.head import ANCHORS, OUTPUTS, decode
from hems_forecast.forecasting.networks.v2.regression import Regression
from hems_forecast.forecasting.networks.v2.timeline import WINDOW_DAYS, Timeline
from hems_forecast.forecasting.networks.v2.weather import Drivers
from hems_forecast.forecasting.networks.v2.window import Window
from hems_forecast.forecasting.past import Past
from tests.loads import BERLIN, START, dryer, evening_home


def regression_kwh(series, origin, site=BERLIN):
    past = Past.of_series(series, site, [origin])
    timeline, window = Timeline.of(past, 24), Window.of(past.days(WINDOW_DAYS))
    return (window.floor + window.scale * Regression.of(timeline, Drivers.of(timeline), window).guess)[0, 0]


@pytest.mark.parametrize("day", [date(2027, 3, 27), date(2027, 3, 28), date(2027, 10, 31), date(2027, 6, 1)])
@pytest.mark.parametrize("hours", [1, 24, 48])
def test_each_target_gets_the_columns_of_its_own_clock_hour_and_day(day, hours):
    calendar = BERLIN.calendar
    past = Past.of_series(evening_home(1), BERLIN, calendar.first_hour(day) + np.arange(0, 24, 2))
    timeline = Timeline.of(past, hours)
    ahead = timeline.hours[:, WINDOW_DAYS:].reshape(len(past), -1)
    found = np.take_along_axis(ahead, timeline.place_of_target, axis=1)
    # The hour that the clocks skip or repeat has no place of its own, so it may borrow its neighbour's.
    is_same = calendar.hour_of_day(found) == calendar.hour_of_day(past.targets(hours))
    assert (~is_same).sum(axis=1).max() <= 1
    assert np.abs(found - past.targets(hours)).max() <= 1


def test_the_regression_finds_how_a_home_answers_the_cold():
    temp = simulate_weather(START, 61 * 24).values["temp_c"]
    temp[-24:] -= 6
    home = evening_home(61, noise=0.1)
    home = replace(home, kwh=home.kwh + 0.1 * np.maximum(17 - temp, 0))
    site = replace(BERLIN, weather=Weather(START, {"temp_c": temp}))
    told, blind = (
        regression_kwh(home, home.end - 24, it).sum() - home.kwh[-24:].sum() for it in (site, BERLIN)
    )
    assert abs(told) < 0.5 * abs(blind)


def test_the_regression_finds_a_weekly_habit():
    home = evening_home(64, noise=0.1)
    home = replace(home, kwh=home.kwh + 2 * (np.arange(64 * 24) % 168 == 11))
    assert regression_kwh(home, START + 63 * 24)[11] - regression_kwh(home, START + 62 * 24)[11] > 1.4


@pytest.mark.parametrize("period", [2.6, 5, 31])
def test_echoes_carry_on_a_rhythm_that_is_not_daily(period):
    wave = np.sin(2 * np.pi * np.arange(15 * 24) / period).astype(np.float32).reshape(1, 15, 24)
    for column in echo_columns(wave[:, :-1], 1):
        assert np.corrcoef(column.ravel(), wave[:, -1].ravel())[0, 1] > 0.9


def test_runs_know_full_power_and_the_days_since_the_last_one():
    days = np.zeros((1, WINDOW_DAYS, 24), dtype=np.float32)
    days[0, :-4:5, 18:21] = 3.7, 3.7, 1.2
    window = Window.of(days)
    runs = Runs.of(window)
    assert (runs.peak * window.scale).item() == pytest.approx(3.7, rel=1e-3)
    assert runs.pauses[0, -10:].tolist() == [4, 0, 1, 2, 3, 4, 5, 6, 7, 8]


def test_the_head_copies_a_chosen_anchor_exactly():
    anchors, raw = np.linspace(0, 3, ANCHORS, dtype=np.float32), np.zeros(OUTPUTS, dtype=np.float32)
    raw[[1, ANCHORS + 4, 2 * ANCHORS + 9]] = 20
    knots, _, _ = decode(raw[None], anchors[None], np.ones((1, 1), dtype=np.float32))
    assert_allclose(knots[0, [2, 5, 8]], anchors[[1, 4, 9]], atol=1e-5)
    assert (np.diff(knots) > 0).all()


@settings(max_examples=20, derandomize=True)
@given(st.integers(24, 420 * 24), st.integers(1, 48))
def test_a_case_has_the_same_inputs_alone_as_among_others(age, hours):
    series = [dryer(420), evening_home(420)]
    site = replace(BERLIN, weather=simulate_weather(START, 423 * 24))
    among = Features.of(Past(series, site, np.array([0, 1, 1]), START + np.array([age, 420 * 24, 2000])), 48)
    alone = Features.of(Past.of_series(series[0].before(START + age), site, [START + age]), hours)
    for name, values in alone.inputs.items():
        assert_allclose(values[0], among.inputs[name][0, : values.shape[1]], atol=5e-3, err_msg=name)


@pytest.mark.parametrize("kwh", [np.zeros(2000), np.full(2000, 1e4), np.r_[np.full(24, 500), np.zeros(1900)]])
def test_flat_loads_give_finite_inputs(kwh):
    features = Features.of(Past.of_series(LoadSeries("flat", START, kwh), BERLIN, [START + len(kwh)]), 48)
    assert all(np.isfinite(values).all() for values in (*features.inputs.values(), features.anchors))
