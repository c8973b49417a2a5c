from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.scores import score
from hems_forecast.methods.zharova_scherz.feature_groups import GROUPS, LOOKBACK, Readings, channels
from hems_forecast.methods.zharova_scherz.msvr import solve_msvr
from hems_forecast.methods.zharova_scherz.preprocessing import (
    cleaned,
    filled_weather,
    in_long_gap,
    outlier_limit,
)
from hems_forecast.methods.zharova_scherz.windowed import Windowed
from tests.methods.loads import BERLIN, START, daily_wave, forecast, forecaster, with_values


def readings(kwh, others=(), start=START, site=BERLIN):
    hours = start + np.arange(len(kwh))
    return Readings(hours, np.array(kwh, float), [np.array(other, float) for other in others], site, True)


def test_a_gap_takes_the_mean_of_the_same_hour_on_earlier_such_weekdays():
    kwh = np.zeros(4 * 168)
    kwh[[5, 29]], kwh[[173, 341, 509]] = [1, np.nan], [3, np.nan, 50]
    result = cleaned(LoadSeries("oven", START, kwh), BERLIN.calendar)
    assert result[341] == 2
    assert result[29] == 1, "the first Tuesday borrows from Monday"


def test_a_fridges_spike_is_an_outlier_and_a_dishwashers_run_is_not():
    fridge = with_values(daily_wave(100), 500, 501, 40)
    assert cleaned(fridge, BERLIN.calendar, outlier_limit(fridge.kwh))[500] == fridge.kwh[499]
    standby = np.random.default_rng(0).uniform(0.001, 0.002, 2400)
    assert outlier_limit(np.where(np.arange(2400) % 48 == 0, 1.2, standby)) == np.inf


def test_only_gaps_over_three_days_are_long():
    kwh = np.concatenate([[np.nan] * 72, [1], [np.nan] * 73, [1]])
    assert np.flatnonzero(in_long_gap(kwh)).tolist() == list(range(73, 146))


def test_missing_weather_takes_the_week_before():
    np.testing.assert_array_equal(filled_weather(np.array([np.nan, 2, 4, np.nan, 9])), [np.nan, 2, 4, 3, 9])


def test_date_time_features_of_christmas_morning():
    six = BERLIN.calendar.first_hour(date(2025, 12, 25)) + 6  # a Thursday in the month's fourth week
    waves = [1, 0, 0.4339, -0.9010, -0.5878, -0.8090, -0.5, 0.8660]
    assert channels("date-time", readings([7], start=six))[0] == pytest.approx([7, *waves, 0, 1, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("group", "kwh", "others", "last_row"),
    [
        ("last-seen", [0, 1, 0, 0], [], [0, 2, 0]),
        ("phase-space", [1, 2, 3], [], [3, 2]),
        ("appliances", [1], [[5], [6]], [1, 5, 6]),
        ("interaction", [2], [[6]], [2, 4, 2, 8, 12, 4, 2]),
        ("autoregressive", range(72, 0, -1), [], [1, 6.5, 12, 12.5, 24, 18.5, 36, 36.5, 72]),
        ("vest", range(24), [], [23, 11.5, 6.922, 0, 11.5, 23, 11.5, 1, 0, 0.913, 1, 0, 1, 1, 1, 0, 0, 0, 0]),
    ],
)
def test_features_match_values_worked_out_on_paper(group, kwh, others, last_row):
    assert channels(group, readings(list(kwh), others))[-1] == pytest.approx(last_row, abs=1e-3)


@pytest.mark.parametrize("group", GROUPS)
def test_features_read_neither_ahead_nor_beyond_their_lookback(group):
    """Otherwise a forecast's inputs would differ from those that the model was trained on."""
    kwh, other, temperature = np.random.default_rng(0).random((3, 500))
    site = replace(BERLIN, weather=Weather(START, {"temp_c": temperature}))
    whole = channels(group, readings(kwh, [other], site=site))
    part = channels(group, readings(kwh[100:400], [other[100:400]], START + 100, site))
    np.testing.assert_allclose(part[LOOKBACK:], whole[100 + LOOKBACK : 400])


def test_msvr_without_a_tube_is_kernel_ridge_regression():
    inputs, targets = np.random.default_rng(1).normal(size=(2, 30, 3))
    ridge = KernelRidge(alpha=1 / 2, kernel="rbf", gamma=0.3).fit(inputs, targets)
    np.testing.assert_allclose(solve_msvr(rbf_kernel(inputs, gamma=0.3), targets, 2, 0), ridge.dual_coef_)


def test_msvr_finds_the_minimum_that_a_general_optimiser_does():
    inputs, targets = np.random.default_rng(2).normal(size=(2, 12, 2))
    kernel = rbf_kernel(inputs, gamma=1)

    def loss(flat):
        weights = flat.reshape(12, 2)
        lengths = np.sqrt(((targets - kernel @ weights) ** 2).sum(axis=1))
        return (
            np.trace(weights.T @ kernel @ weights) / 2 + 3 / 2 * (np.clip(lengths - 0.8, 0, None) ** 2).sum()
        )

    found = solve_msvr(kernel, targets, penalty=3, epsilon=0.8, tolerance=1e-12)
    assert loss(found.ravel()) == pytest.approx(minimize(loss, np.zeros(24)).fun, rel=1e-3)
    zeros = np.abs(found) < 1e-3
    assert zeros.any() and (zeros[:, 0] == zeros[:, 1]).all(), "the outputs share their support vectors"


@pytest.mark.parametrize("group", ["appliances", "weather"])
def test_a_feature_that_foretells_the_load_is_used(group):
    cause = np.repeat(np.random.default_rng(0).random(31), 24)
    dryer, washer = LoadSeries("dryer", START + 24, cause), LoadSeries("washer", START, cause)
    site = replace(BERLIN, weather=Weather(START, {"temp_c": cause}))
    origins = START + 24 * np.arange(25, 31)
    blind, told = (
        np.abs(ahead.mean - dryer.at(origins[:, None] + np.arange(24))).mean()
        for ahead in (
            forecast(f"msvr+{name}", dryer, origins, 24, site, [washer]) for name in ("none", group)
        )
    )
    assert told < blind / 2


@pytest.mark.parametrize(
    ("group", "message"), [("weather", "--weather"), ("interaction", "another appliance")]
)
def test_a_group_without_its_data_is_refused(group, message):
    with pytest.raises(InputError, match=message):
        forecast(f"msvr+{group}", daily_wave(10), [START + 240])


def test_training_stops_short_of_held_out_hours_and_skips_long_gaps():
    counting = with_values(LoadSeries("household", START, np.arange(30 * 24.0)), 200, 300, np.nan)
    shown = []

    def learn(train, held_out):
        shown.extend([train, held_out])
        return lambda inputs: inputs[..., 0]

    backtest(Windowed("spy", "none", learn), counting, BERLIN, Plan(last_days=1))
    train, held_out = shown
    assert train.targets.max() < held_out.targets.min()
    assert (np.diff(np.hstack([train.inputs[..., 0], train.targets])) > 0).all()


def test_a_long_backtest_refits_as_history_doubles_and_its_band_is_honest():
    msvr = forecaster("msvr")
    result = backtest(msvr, daily_wave(56, 0.1), BERLIN, Plan(warmup_days=14))
    assert len(msvr.fits.seconds) == 2  # on days 14 and 28
    assert score(result.forecast, result.actual).inside_80 == pytest.approx(0.8, abs=0.06)
