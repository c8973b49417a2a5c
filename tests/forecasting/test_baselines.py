import numpy as np
import pytest

from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MONTH_PROFILE, WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.engine import issue
from tests.loads import BERLIN, START, evening_home


def next_days(forecaster, kwh):
    series = LoadSeries("household", START, kwh)
    return issue(forecaster, [series], BERLIN, series.end, 48)[0]


@pytest.mark.parametrize(("forecaster", "mean"), [(YESTERDAY, 40), (WEEK_MEAN, 37), (MONTH_PROFILE, 25.5)])
def test_each_baseline_averages_its_own_days(forecaster, mean):
    assert next_days(forecaster, np.repeat(np.arange(1.0, 41), 24)).forecast.mean == pytest.approx(
        [mean] * 48
    )


@pytest.mark.parametrize("forecaster", [YESTERDAY, WEEK_MEAN, MONTH_PROFILE])
def test_a_long_gap_is_bridged_by_the_last_readings_before_it(forecaster):
    kwh = np.concatenate([np.full(48, 0.8), np.full(40 * 24, np.nan)])
    assert next_days(forecaster, kwh).forecast.mean == pytest.approx([0.8] * 48)


@pytest.mark.parametrize("hours", [0, 1, 23])
def test_under_a_day_of_history_gives_a_wide_labelled_fallback(hours):
    issued = next_days(MONTH_PROFILE, np.full(hours, 0.5))
    assert issued.model == "fallback"
    assert (issued.forecast.quantile(0.9) > 10 * issued.forecast.quantile(0.1)).all()
    assert issued.forecast.mean == pytest.approx([0.45] * 48, abs=0.051)


def test_new_and_known_series_are_forecast_together_in_their_order():
    home = evening_home(10, noise=0)
    new = LoadSeries("plug", home.end - 2, np.zeros(2))
    issued = issue(WEEK_MEAN, [new, home, new], BERLIN, home.end, 24)
    assert [each.model for each in issued] == ["fallback", "week-mean", "fallback"]
    assert issued[1].forecast.mean == pytest.approx(home.kwh[-24:])
    assert issued[1].history_days == 10
