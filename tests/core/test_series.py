import numpy as np
from numpy.testing import assert_array_equal

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.weather import Weather

NAN = np.nan


def test_impossible_values_become_missing():
    assert_array_equal(LoadSeries("x", 0, np.array([1, -1, np.inf, 0])).kwh, [1, NAN, NAN, 0])


def test_absent_hours_are_missing_and_not_zero():
    series = LoadSeries.from_hours("x", np.array([13, 10]), np.array([2.0, 1.0]))
    assert_array_equal(series.between(9, 15).kwh, [NAN, 1, NAN, NAN, 2, NAN])
    assert_array_equal(series.before(13).trimmed().kwh, [1])
    assert series.before(5).measured_hours == 0


def test_weather_in_kelvin_is_unknown_rather_than_believed():
    weather = Weather.from_hours(np.array([5, 6]), {"temp_c": np.array([281.0, 8.0])})
    assert_array_equal(weather.at(np.arange(4, 8)), [NAN, NAN, 8, NAN])
    assert np.isnan(weather.at(np.array([6]), "wind_ms")).all()
