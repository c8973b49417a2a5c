import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hems_forecast.forecasting.scores import inside
from hems_forecast.methods import metrics
from hems_forecast.methods.comparison.ranking import Ranking, is_tied
from hems_forecast.methods.error_range import with_range

ACTUAL = np.array([0, 1, 2, 5, np.nan])
FORECAST = np.array([1, 1.04, 1, 7, 99])


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (metrics.mae, 4.04 / 4),
        (metrics.rmse, (6.0016 / 4) ** 0.5),
        (metrics.nrmse, (6.0016 / 4) ** 0.5 / 5),
        (metrics.within_5_percent, 1 / 4),
    ],
)
def test_measures_match_values_worked_out_on_paper(measure, expected):
    assert measure(ACTUAL, FORECAST) == pytest.approx(expected)
    assert np.isnan(measure(ACTUAL[-1:], FORECAST[-1:]))


def test_mase_is_relative_to_yesterday_and_undefined_when_that_is_perfect():
    assert metrics.mase(ACTUAL, FORECAST, ACTUAL + 2) == pytest.approx(1.01 / 2)
    assert np.isnan(metrics.mase(ACTUAL, FORECAST, ACTUAL))


def test_the_band_includes_its_edges():
    assert inside(ACTUAL, np.zeros(5), np.full(5, 2)) == 3 / 4


def test_a_tie_is_a_gap_within_the_paired_t_test():
    # These have mean 0 and standard error 0.7071; t at 97.5 % with 4 degrees of freedom is 2.776.
    best, scatter = np.full(5, 10.0), np.array([-2, -1, 0, 1, 2])
    assert is_tied(best + scatter + 1.95, best)
    assert not is_tied(best + scatter + 1.98, best)


@pytest.mark.parametrize(
    ("tied", "advice"), [(True, "Keep the default."), (False, "Try msvr in place of the default.")]
)
def test_the_default_is_kept_unless_it_loses_by_more_than_chance(tied, advice):
    table = pd.DataFrame({"method": ["msvr", "default"], "tied_with_best": [True, tied], "rmse": [2, 1]})
    verdict = Ranking(None, None, None, dict.fromkeys(table["method"]), table).verdict
    assert verdict.endswith(f"default has the lowest RMSE. {advice}")


def test_each_hours_range_comes_from_the_errors_around_it():
    spread = np.where(np.arange(24) < 12, 0.1, 1)
    errors = np.random.default_rng(0).normal(size=(1, 2000, 24)) * spread
    high = with_range(np.full((1, 24), 5.0), errors).quantile(0.9)[0]
    assert high[[3, 20]] - 5 == pytest.approx([0.128, 1.28], rel=0.05)


@given(
    arrays(float, (2, 3), elements=st.floats(-1, 50)),
    arrays(float, (2, 20, 3), elements=st.floats(-50, 50) | st.just(np.nan)),
)
def test_a_range_is_finite_and_keeps_the_point_as_its_median(point, errors):
    forecast = with_range(point, errors)
    assert np.isfinite(forecast.knots).all()
    np.testing.assert_allclose(forecast.quantile(0.5), point.clip(0), atol=1e-6)
