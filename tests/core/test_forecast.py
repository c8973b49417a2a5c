import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm

from hems_forecast.core.forecast import LEVELS, Forecast, hour_correlation

knots = st.lists(st.just(0.0) | st.floats(0.001, 50), min_size=len(LEVELS), max_size=len(LEVELS))
levels = st.floats(0.001, 0.999)


def lognormal(mu, sigma, hours=1):
    return Forecast.from_lognormal(np.full(hours, float(mu)), np.full(hours, float(sigma)))


@given(st.floats(-1, 2), st.floats(0.05, 1), st.floats(0.01, 0.995))
def test_a_lognormal_keeps_its_quantiles(mu, sigma, level):
    expected = lognorm(sigma, scale=np.exp(mu)).ppf(level)
    assert lognormal(mu, sigma).quantile(level) == pytest.approx(expected, rel=0.005)


@given(st.floats(-1, 2), st.floats(0.05, 1))
def test_the_nearest_lognormal_of_a_lognormal_is_itself(mu, sigma):
    assert np.ravel(lognormal(mu, sigma).lognormal()) == pytest.approx([mu, sigma], abs=0.01)


@given(knots, levels, levels)
def test_quantiles_are_finite_and_never_cross(values, one, other):
    forecast = Forecast.from_knots(np.array([values]), np.array([1.0]))
    low, high = (forecast.quantile(level)[0] for level in sorted([one, other]))
    assert 0 <= low <= high + 1e-9 < np.inf


@given(knots, st.floats(0.001, 20))
def test_the_nearest_lognormal_keeps_the_mean(values, mean):
    mu, sigma = Forecast.from_knots(np.array([values]), np.array([mean])).lognormal()
    assert np.exp(mu + sigma**2 / 2) == pytest.approx(mean)


def test_quantiles_at_other_levels_give_the_same_forecast_between_them():
    levels = np.arange(1, 200) / 200
    exact = lognormal(0, 0.7)
    rebuilt = Forecast.from_quantiles(
        levels, np.stack([exact.quantile(one) for one in levels], -1), exact.mean
    )
    assert rebuilt.knots == pytest.approx(exact.knots, rel=1e-3)


def test_draws_follow_the_quantiles_and_streams_are_independent():
    forecast = Forecast.from_lognormal(np.zeros(3), np.full(3, 0.5))
    first, second = forecast.draws(), forecast.draws(stream=1)
    assert np.quantile(first, 0.9, axis=1) == pytest.approx(forecast.quantile(0.9), rel=0.05)
    assert np.corrcoef(first[0], first[1])[0, 1] > 0.2 > abs(np.corrcoef(first[0], second[0])[0, 1])
    assert np.array_equal(first, forecast.draws())


def test_an_appliance_that_is_mostly_off_has_quantiles_of_exactly_zero():
    forecast = Forecast.from_knots(np.where(LEVELS > 0.9, 2.0, 0)[None], np.array([0.15]))
    assert [forecast.quantile(level)[0] for level in (0.1, 0.5, 0.9)] == [0, 0, 0]
    assert forecast.quantile(0.97) == pytest.approx(2)
    assert 0.05 < forecast.p_on[0] < 0.1


def test_the_total_is_wider_than_independent_hours_and_narrower_than_identical_ones():
    forecast = lognormal(0, 0.4, hours=24)
    total = forecast.total()
    independent = np.quantile(np.random.default_rng(0).lognormal(0, 0.4, (9000, 24)).sum(axis=1), [0.1, 0.9])
    identical = forecast.quantile(0.9).sum() - forecast.quantile(0.1).sum()
    assert 1.5 * np.ptp(independent) < total.p90 - total.p10 < 0.7 * identical
    assert total.mean == pytest.approx(24 * np.exp(0.08))
    assert total == forecast.total()


@pytest.mark.parametrize("in_bursts", [False, True])
def test_hour_correlation_is_a_valid_correlation_matrix(in_bursts):
    assert np.linalg.eigvalsh(hour_correlation(48, in_bursts)).min() > 0


@pytest.mark.parametrize("level", [0, 1, 90])
def test_a_level_outside_0_to_1_is_refused(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        lognormal(0, 1).quantile(level)
