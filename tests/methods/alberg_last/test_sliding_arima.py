import numpy as np
import pytest
from scipy.signal import lfilter

from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from tests.methods.loads import BERLIN, START, daily_wave, forecast, forecaster

pytest.importorskip("statsmodels")
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hems_forecast.methods.alberg_last.arima_model import Arima


@pytest.mark.parametrize(("order", "season"), [((1, 0, 1), None), ((1, 1, 1), 7), ((0, 1, 0), None)])
def test_forecasts_from_any_start_are_those_of_statsmodels(order, season):
    values = np.random.default_rng(0).normal(size=80).cumsum()
    model = Arima.fitted(values, order, season)
    seasonal = (0, 1, 1, season) if season else (0, 0, 0, 0)
    for start, ours in zip((60, 80), model.forecast(values, np.array([60, 80]), 5), strict=True):
        library = SARIMAX(
            (values[:start] - model.centre) / model.spread, order=order, seasonal_order=seasonal
        )
        theirs = library.filter([*model.parameters, 1]).forecast(5)
        np.testing.assert_allclose(ours, theirs * model.spread + model.centre, atol=1e-6)


def test_swh2a_lets_an_autoregressive_load_fall_back_to_its_mean():
    shocks = np.random.default_rng(0).normal(0, 0.05, 20 * 24)
    shocks[[-25, -1]] = 1  # yesterday's lets the validation tell the orders apart
    kwh = 5 + lfilter([1], [1, -0.9], shocks)
    ahead = forecast("swh2a", LoadSeries("household", START, kwh), [START + 20 * 24])
    np.testing.assert_allclose(ahead.mean[0], 5 + (kwh[-1] - 5) * 0.9 ** np.arange(1, 25), atol=0.2)


def test_swdpsa_knows_the_weekend():
    wave = daily_wave(42, 0.02)
    weekends = LoadSeries(
        "household", START, wave.kwh * np.where(BERLIN.calendar.weekday(wave.hours) > 4, 2, 1)
    )
    friday = START + 39 * 24
    assert forecast("swdpsa", weekends, [friday], 48).mean.reshape(2, 24).sum(axis=1) == pytest.approx(
        [24, 48], rel=0.03
    )


def test_models_are_refitted_when_the_load_drifts_and_seldom_before():
    steady = daily_wave(48, 0.05)
    doubling = LoadSeries("household", START, steady.kwh * np.where(steady.hours >= START + 44 * 24, 2, 1))
    model = forecaster("swdp2a")

    result = backtest(model, doubling, BERLIN, Plan(last_days=6))

    *before, after_the_jump, _, _ = model.refitted
    assert after_the_jump and sum(before) <= 2
    assert len(model.fits.seconds) == 1 + sum(model.refitted)
    assert result.forecast.mean[-1].sum() == pytest.approx(48, rel=0.05), "a differenced model takes over"


def test_the_naive_daily_profile_spreads_yesterdays_total():
    days = np.zeros((2, 24))
    days[0, 8], days[1, 20] = 6, 2
    ahead = forecast("naive-daily-profile", LoadSeries("oven", START, days.ravel()), [START + 48])
    assert ahead.mean[0, [8, 20]] == pytest.approx([1.5, 0.5]) and ahead.mean.sum() == pytest.approx(2)
