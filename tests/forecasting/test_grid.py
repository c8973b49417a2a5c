import numpy as np
import pytest

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.drawn import DrawnForecast
from hems_forecast.forecasting.grid import GridForecast


def drawn(mu, sigma, stream):
    forecast = Forecast.from_lognormal(np.array(mu, float), np.array(sigma, float))
    return DrawnForecast(forecast.draws(stream), forecast.mean)


@pytest.mark.parametrize("seed", range(5))
def test_import_less_export_is_the_mean_and_neither_is_negative(seed):
    random = np.random.default_rng(seed)
    use, solar = (
        drawn(random.normal(0, 1.5, 24), random.uniform(0.05, 1.5, 24), stream) for stream in (0, 1)
    )
    grid = GridForecast.between(use, solar)
    assert grid.imported.mean - grid.exported.mean == pytest.approx(use.mean - solar.mean)
    assert (grid.imported.mean >= np.maximum(grid.mean, 0) - 1e-12).all()
    assert (grid.exported.mean >= 0).all()


def test_at_night_all_use_is_imported():
    use = drawn([0], [0.5], 0)
    grid = GridForecast.between(use, DrawnForecast(np.zeros_like(use.courses), np.zeros(1)))
    assert grid.imported.mean == pytest.approx(use.mean) and not grid.exported.mean.any()


def test_the_peak_is_higher_than_any_steps_mean_and_is_a_power():
    hours = drawn([0, 0.3, 0], [0.5, 0.5, 0.5], 0)
    peak = DrawnForecast(hours.courses, hours.mean, 15).peak()
    assert peak.step == 1 and peak.kw.mean > 4 * 1.1 * hours.mean.max()
