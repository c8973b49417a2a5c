"""A personal model that release d82b1dd wrote must keep giving the forecasts that it gave then."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from hems_forecast.core import forecast
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.forecasting.networks.v1 import constants
from hems_forecast.forecasting.networks.v2 import head
from hems_forecast.forecasting.past import Past
from tests.loads import BERLIN, START

FOLDER = Path(__file__).with_name("format_1")


def test_the_released_personal_model_gives_its_released_forecasts():
    stored = np.load(FOLDER / "expected.npz")
    weather = {name: stored[name].astype(float) for name in ("temp_c", "humidity_pct", "wind_ms")}
    series = [LoadSeries(name, START, stored[name]) for name in ("household", "dryer", "fridge")]
    past = Past(series, Site(BERLIN.calendar, Weather(START, weather)), stored["rows"], stored["origins"])

    made = default_forecaster(FOLDER).forecast(past, 48)
    for name in ("knots", "mean", "p_on"):
        assert_allclose(getattr(made, name), stored[name], rtol=2e-4, atol=1e-5, err_msg=name)
    assert PersonalModel.read(FOLDER).trained_until == START


def test_a_forecast_has_the_levels_that_stored_networks_give():
    """If a forecast's levels change, each format must convert with `Forecast.from_quantiles`."""
    assert_array_equal(forecast.LEVELS, constants.LEVELS)
    assert_array_equal(forecast.LEVELS, head.LEVELS)
