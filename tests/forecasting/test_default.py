from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_weather
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.networks.network import Ensemble, Network, pretrained_paths
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import score
from tests.loads import BERLIN, START, dryer, evening_home


def tomorrow(series, site=BERLIN, hours=24, start=None):
    return issue(default_forecaster(), [series], site, start or series.end, hours)[0].forecast


def scores_of(forecaster, series):
    run = backtest(forecaster, series, BERLIN, Plan(warmup_days=30))
    return score(run.forecast, run.actual)


def test_the_default_beats_the_profile_and_its_band_holds():
    home = evening_home(120)
    ours, profile = scores_of(default_forecaster(), home), scores_of(MONTH_PROFILE, home)
    assert ours.pinball < profile.pinball
    assert ours.inside_80 == pytest.approx(0.8, abs=0.04)


def test_many_series_at_one_origin_get_the_same_forecast_as_one_series_at_many():
    home, other = evening_home(100), dryer(100)
    run = backtest(default_forecaster(), home, BERLIN, Plan())
    for day in (0, 40, 72):  # the last is just after the clock change
        origin = int(run.origins[day])
        live = issue(default_forecaster(), [other.before(origin), home.before(origin)], BERLIN, origin, 48)[1]
        assert_allclose(live.forecast.knots[:24], run.forecast.knots[day], rtol=1e-3)
        assert_allclose(live.forecast.mean[:24], run.forecast.mean[day], rtol=1e-3)


def test_a_timer_is_forecast_sharply():
    kwh = np.tile(np.where(np.arange(24) // 2 == 1, 3.0, 0), 30)
    forecast = tomorrow(LoadSeries("boiler", START, kwh))
    assert_allclose(forecast.quantile(0.5), kwh[:24], atol=0.1)
    assert_allclose(forecast.p_on, kwh[:24] > 0, atol=0.05)


def storage_heater(days, is_on, start=START):
    """Add 3 kWh in each hour from 00:00 to 05:00 UTC, on the days for which `is_on` holds."""
    home = evening_home(days, start=start)
    return replace(home, kwh=home.kwh + 3 * (home.hours % 24 < 5) * is_on((home.hours - start) // 24))


@pytest.mark.parametrize(
    ("is_on", "kwh"), [(lambda day: day >= 57, 3.3), (lambda day: (day >= 48) & (day < 57), 0.3)]
)
def test_a_timer_that_was_switched_three_days_ago_is_followed(is_on, kwh):
    assert tomorrow(storage_heater(60, is_on)).mean[1:6].mean() == pytest.approx(kwh, abs=0.6)


def test_a_timer_that_ignores_summer_time_is_followed_two_days_after_the_change():
    forecast = tomorrow(storage_heater(85, lambda day: day >= 0))  # It starts at 23:00 UTC.
    assert_allclose(forecast.quantile(0.5)[[1, 6]], [3.3, 0.3], atol=0.6)


def test_a_weekly_habit_older_than_twelve_weeks_still_counts():
    home = evening_home(350)
    monday_noon = (np.arange(350 * 24) % 168 == 11) & (np.arange(350 * 24) < 260 * 24)
    with_habit = replace(home, kwh=home.kwh + 2 * monday_noon)
    assert tomorrow(with_habit).mean[10:13].sum() > 1.03 * tomorrow(home).mean[10:13].sum()


def test_a_rarely_used_appliance_is_off_at_the_median_and_keeps_its_mean():
    forecast = tomorrow(dryer(84))
    assert not forecast.quantile(0.5).any()
    assert 0.3 < forecast.mean.sum() < 2.3  # 8 kWh a week
    assert forecast.p_on[:6].max() < forecast.p_on[10:20].mean()


def test_a_fridge_keeps_its_rhythm_into_the_first_hours():
    phase = np.cumsum(np.random.default_rng(0).normal(2 * np.pi / 3.3, 0.1, 60 * 24))
    fridge = LoadSeries("fridge", START, 0.05 + 0.03 * np.sin(phase))
    run = backtest(default_forecaster(), fridge, BERLIN, Plan(hours=3))
    assert score(run.forecast, run.actual).rmse < 0.55 * fridge.kwh.std()


def test_a_cold_day_raises_the_forecast_of_a_heated_home():
    temp = simulate_weather(START, 61 * 24).values["temp_c"]

    def heating(temp):
        """A building feels the mean temperature of the last twelve hours."""
        return 0.1 * np.maximum(16 - np.convolve(temp, np.full(12, 1 / 12))[: len(temp)], 0)

    home = evening_home(60, noise=0.2)
    home = replace(home, kwh=home.kwh + heating(temp)[:-24])
    cold, mild = (np.concatenate([temp[:-24], temp[-24:] + change]) for change in (-5, 5))
    forecasts = [
        tomorrow(home, replace(BERLIN, weather=Weather(START, {"temp_c": it}))) for it in (cold, mild)
    ]
    truth = (heating(cold) - heating(mild)).sum()
    # The networks hedge, since a weather forecast may be wrong: they follow most of the change.
    assert 0.75 * truth < forecasts[0].mean.sum() - forecasts[1].mean.sum() < 1.1 * truth


def test_the_band_holds_with_one_day_of_readings():
    homes = [evening_home(2, seed=seed) for seed in range(60)]
    past = Past.of_many(homes, BERLIN, START + 24)
    actual = np.array([home.kwh[24:] for home in homes])
    assert score(default_forecaster().forecast(past, 24), actual).inside_80 > 0.77


@pytest.mark.parametrize("hours", [1, 24, 25, 48])
@pytest.mark.parametrize("late", [0, 5, 24 * 30])
def test_any_horizon_from_any_hour_however_stale(hours, late):
    home = evening_home(20)
    forecast = tomorrow(home, hours=hours, start=home.end + late)
    assert forecast.mean.shape == (hours,)
    assert ((forecast.mean > 0.2) & (forecast.mean < 2.2)).all()


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 1e-9, 0.3, 5, 1000, np.nan]), min_size=1, max_size=60), st.integers(1, 30)
)
def test_odd_histories_give_finite_ordered_forecasts(pattern, repeats):
    forecast = tomorrow(LoadSeries("x", START, np.repeat(np.array(pattern, float), repeats)), hours=48)
    assert np.isfinite([forecast.mean, forecast.p_on, *forecast.lognormal()]).all()
    assert (forecast.knots >= 0).all()
    assert (np.diff(forecast.knots) >= 0).all()
    assert forecast.mean.max() <= 2 * np.nanmax([*pattern, 0.1])


def trip(days_away, days_back=0):
    home = evening_home(42 + days_away + days_back)
    kwh = home.kwh.copy()
    kwh[42 * 24 : (42 + days_away) * 24] = np.random.default_rng(1).uniform(0.1, 0.14, days_away * 24)
    return replace(home, kwh=kwh)


AT_HOME_KWH, AWAY_KWH = 11.3, 2.9


def test_leaving_and_returning_are_followed_within_two_days_without_the_switch():
    halfway = (AT_HOME_KWH + AWAY_KWH) / 2
    assert tomorrow(trip(2)).total().p50 < 0.75 * halfway
    assert tomorrow(trip(14, days_back=2)).mean.sum() > 0.8 * AT_HOME_KWH


def test_only_appliances_are_averaged_with_the_second_pair():
    past = Past.of_many([evening_home(40), dryer(40)], BERLIN, START + 40 * 24)
    main, second = (
        Ensemble("", [*map(Network.load, pretrained_paths(it))]).forecast(past, 24).mean
        for it in ("", "appliances")
    )
    assert_allclose(
        default_forecaster().forecast(past, 24).mean, [main[0], (main + second)[1] / 2], rtol=1e-3
    )
