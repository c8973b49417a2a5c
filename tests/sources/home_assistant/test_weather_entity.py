import numpy as np
import pytest

from hems_forecast.sources.home_assistant.core import Address
from hems_forecast.sources.home_assistant.weather import WeatherEntity, choose_entity
from hems_forecast.sources.weather.provider import WeatherError
from tests.home_assistant import TOKEN, StandIn

HOUR = 500_000


@pytest.fixture
def core():
    with StandIn() as stand_in:
        yield stand_in


def fetch(core, entity="weather.home"):
    return WeatherEntity(Address(core.url, TOKEN), entity).fetch(HOUR * 3600 + 600)


@pytest.mark.parametrize(
    ("units", "degrees", "speed"),
    [
        (("°C", "km/h"), 10, 36),
        (("°F", "mph"), 50, 22.37),
        (("°C", "m/s"), 10, 10),
        (("°C", "kn"), 10, 19.44),
        (("°F", "ft/s"), 50, 32.81),
        (("°C", "Beaufort"), 10, 5.23),
    ],
)
def test_the_forecast_is_read_in_the_units_the_user_sees(core, units, degrees, speed):
    values = {"temperature": degrees, "wind_speed": speed, "humidity": 80}
    forecast = [(HOUR + lead, values) for lead in range(1, 49)]
    core.set_weather("weather.home", forecast, temperature_unit=units[0], wind_speed_unit=units[1], **values)
    weather, hours = fetch(core), HOUR + np.arange(49)
    for quantity, expected in (("temp_c", 10), ("wind_ms", 10), ("humidity_pct", 80)):
        assert weather.at(hours, quantity) == pytest.approx(expected, abs=0.01)


def test_broken_items_are_passed_over(core):
    good = [(HOUR + lead, {"temperature": lead}) for lead in (0, 4)]
    bad = [(HOUR + 1, {"temperature": "warm"}), (HOUR + 2, {"temperature": 9, "datetime": "soon"})]
    core.set_weather("weather.home", good + bad)
    assert fetch(core).at(HOUR + np.arange(5)) == pytest.approx(range(5))


def test_the_homes_own_working_hourly_entity_is_chosen(core):
    core.set_weather("weather.a_daily_one", supported_features=1)
    core.set_state("climate.a_heater", "heat", supported_features=2)
    assert choose_entity(core.states) is None
    core.set_weather("weather.cabin")
    core.set_weather("weather.forecast_home")
    assert choose_entity(core.states) == "weather.forecast_home"
    core.set_weather("weather.forecast_home", state="unavailable")
    assert choose_entity(core.states) == "weather.cabin"


def test_every_failure_is_a_weather_error(core):
    with pytest.raises(WeatherError, match=r"name another entity in weather\.entity"):
        fetch(core, "weather.misspelt")
    core.set_weather("weather.home", state="unavailable")
    with pytest.raises(WeatherError, match="gave no forecast"):
        fetch(core)
    core.core_is_up = False
    with pytest.raises(WeatherError, match="cannot be reached"):
        fetch(core)


def test_cloud_comes_from_the_coverage_or_else_from_the_condition(core):
    items = [{"cloud_coverage": 0, "condition": "fog"}, {"condition": "sunny"}, {"condition": "rainy"}]
    core.set_weather(
        "weather.home", [(HOUR + lead, {"temperature": 5} | item) for lead, item in enumerate(items)]
    )
    assert fetch(core).at(HOUR + np.arange(3), "cloud_pct").tolist() == [0, 5, 95]
