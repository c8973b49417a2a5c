import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hems_forecast.core.errors import ModelError
from hems_forecast.core.weather import Weather
from hems_forecast.forecasting.past import Past
from hems_forecast.methods.catalog import METHODS
from hems_forecast.methods.chronos import SOURCE_VARIABLE, Chronos
from tests.loads import BERLIN, START, evening_home


class EvenPipeline:
    """This stands in for Chronos-2. It notes its tasks, and says that every hour is even on 0 to 2 kWh."""

    quantiles = np.arange(0.05, 1, 0.05)

    def __init__(self):
        self.tasks = []

    def predict(self, tasks, prediction_length):
        self.tasks += tasks
        return [np.tile(2 * self.quantiles[:, None], (1, 1, prediction_length))]


def test_it_is_shown_84_days_before_the_origin_with_the_known_inputs():
    home, pipeline = evening_home(100), EvenPipeline()
    site = replace(BERLIN, weather=Weather(START, {"temp_c": np.arange(2400.0)}))
    forecast = Chronos(pipeline).forecast(Past.of_series(home, site, [START + 120, START + 2160]), 24)

    short, full = pipeline.tasks
    assert_allclose(short["target"], home.kwh[:120], rtol=1e-6)
    assert_allclose(full["target"], home.kwh[144:2160], rtol=1e-6)
    assert_array_equal(full["future_covariates"]["temp_c"], np.arange(2160, 2184))
    assert short["future_covariates"]["day_off"].all()  # It is a Saturday.
    assert_allclose(forecast.quantile(0.9), np.full((2, 24), 1.8))
    assert_allclose(forecast.mean, 1)


def test_without_weather_it_is_given_no_temperature():
    pipeline = EvenPipeline()
    Chronos(pipeline).forecast(Past.of_series(evening_home(5), BERLIN, [START + 120]), 24)
    assert list(pipeline.tasks[0]["past_covariates"]) == ["day_off"]


def test_a_folder_without_the_model_is_named(monkeypatch, tmp_path):
    def from_pretrained(source, **_):
        raise OSError(source)

    library = SimpleNamespace(Chronos2Pipeline=SimpleNamespace(from_pretrained=from_pretrained))
    monkeypatch.setitem(sys.modules, "chronos", library)
    monkeypatch.setenv(SOURCE_VARIABLE, str(tmp_path))
    with pytest.raises(ModelError, match=f"cannot be loaded from {tmp_path}"):
        Chronos.load()


def test_it_is_too_heavy_for_the_service_but_needs_no_training():
    assert (METHODS["chronos-2"].servable, METHODS["chronos-2"].needs_training) == (False, False)
