from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.day_scaling import Lognormal, scale_to_total
from hems_forecast.methods.mey.two_branch_inputs import Encoder
from tests.methods.loads import BERLIN, START, daily_wave, forecaster, with_values


@pytest.fixture
def branches():
    return pytest.importorskip("hems_forecast.training.papers.branches")


def test_softrange_follows_equation_9(branches):
    # At 0: 3 / ln(1 + e^3) * ln(1 + e^3 / (1 + e^3)). At 3: 3 / ln(1 + e^3) * ln(1 + e^3 / 2).
    values = np.array([-40, 0, 3, 40], dtype=np.float32)
    assert np.array(branches.softrange(values, 0, 3)) == pytest.approx([0, 0.65848, 2.36349, 3], abs=1e-4)


def test_the_decaying_estimate_follows_equations_5_and_6(branches):
    layer = branches.DecayingEstimate()
    layer.build((None, 3))
    assert len(layer.trainable_weights) == 1
    layer.rates.assign([np.log(2), 0])
    days = np.exp([[0, 1, 5]], dtype=np.float32)
    # Weights 1:2:4 for mu. Without decay, sigma is the sample standard deviation.
    assert np.array(layer(days))[0] == pytest.approx([22 / 7, 7**0.5], abs=1e-4)


def test_the_loss_is_the_lognormals_likelihood_and_skips_missing_hours(branches):
    actual = np.array([[np.e**2, np.nan]], dtype=np.float32)
    parameters = np.array([[[1, 0.5], [9, 9]]], dtype=np.float32)
    assert float(branches.lognormal_loss(actual, parameters)[0]) == pytest.approx(
        (np.log(0.5) + 2) / 2, abs=1e-5
    )


def test_scaled_hours_add_up_to_the_days_mean_and_median():
    shape = Lognormal(np.linspace(-1, 0.5, 24)[None], np.full((1, 24), 0.5))
    hours = scale_to_total(shape, Lognormal(np.log([[12.0]]), np.array([[0.12]])))
    sums = np.random.default_rng(5).lognormal(hours.mu, hours.sigma, (20_000, 24)).sum(axis=1)
    assert hours.mean.sum() == pytest.approx(12 * np.exp(0.12**2 / 2))
    assert np.median(sums) == pytest.approx(12, rel=0.01)
    np.testing.assert_allclose(np.diff(hours.mu), np.diff(shape.mu))


def test_a_negative_radicand_gives_a_narrow_hour():
    shape = Lognormal(np.zeros((1, 24)), np.array([[2.5] + [0.05] * 23]))
    hours = scale_to_total(shape, Lognormal(np.zeros((1, 1)), np.full((1, 1), 0.01)))
    assert hours.sigma[0, 1] == pytest.approx(0.01) and hours.sigma[0, 0] > 2


def test_one_model_learns_the_shape_and_each_homes_level(branches, monkeypatch):
    monkeypatch.setattr(branches, "_MIN_EPOCH_STEPS", 8)
    homes = [daily_wave(25, 0.05, seed=size) for size in (1, 2, 3)]
    homes = [replace(home, home=str(size), kwh=size * home.kwh) for size, home in enumerate(homes, start=1)]
    model, origin = forecaster("two-branch"), START + 24 * 24 + 7

    ahead = predict(model, Past.of_many(homes, BERLIN, origin), 48)

    assert len(model.fits.seconds) == 1
    truth = np.outer([1, 2, 3], daily_wave(2, start=origin).kwh)
    assert np.abs(ahead.quantile(0.5) / truth - 1).mean() < 0.12


def test_a_home_forecast_later_does_not_teach_an_earlier_forecast(branches, monkeypatch):
    largest = []
    monkeypatch.setattr(
        branches, "fit", lambda _, __, *sets: largest.append(max(sets[0][1].max(), sets[1][1].max()))
    )
    homes = [daily_wave(20), with_values(daily_wave(20), 12 * 24, None, 1000)]
    forecaster("two-branch").fit(Past(homes, BERLIN, np.array([0, 1]), START + 24 * np.array([12, 19])))
    assert max(largest) < 3


def test_the_latest_days_of_all_homes_are_held_out(branches, monkeypatch):
    levels = []
    monkeypatch.setattr(branches, "fit", lambda _, __, *sets: levels.append([sets[0][1], sets[1][1]]))
    growing = replace(daily_wave(13), kwh=np.arange(1.0, 13 * 24 + 1))
    forecaster("two-branch").fit(Past.of_many([growing, growing], BERLIN, growing.end))
    train, held_out = levels[0]
    assert train.max() < held_out.min()


@pytest.mark.parametrize(("days", "inputs"), [(300, 5), (400, 7)])
def test_the_date_is_an_input_only_after_a_year(days, inputs):
    origins = START + 24 * np.arange(days)
    encoder = Encoder.fitted(BERLIN, np.ones((days, 24)), origins)
    (*_, date), _ = encoder.inputs(np.ones((1, 14, 24)), origins[:1])
    assert date.shape == (1, inputs) and date[0, 0] == 1, "a Monday"
