import pytest

from hems_forecast.sources.home_assistant.outdoor_sensor import choose_sensor

WEATHER = {"weather.home": {"attributes": {"temperature": 5, "temperature_unit": "°C"}}}


def sensor(state, unit="°C", **more):
    told = {"device_class": "temperature", "state_class": "measurement", "unit_of_measurement": unit}
    return {"state": str(state), "attributes": told | more}


@pytest.mark.parametrize(
    ("entity", "state", "is_chosen"),
    [
        ("sensor.heat_pump_outdoor_temperature", sensor(4.2), True),
        ("sensor.bt1", sensor(41, "°F", friendly_name="Außentemperatur"), True),
        ("sensor.temp_ute", sensor(6), True),
        ("sensor.fridge_temperature", sensor(5), False),
        ("sensor.router_temperature", sensor(5), False),
        ("sensor.outdoor_coil_temperature", sensor(4), False),
        ("sensor.car_outside_temperature", sensor(5), False),
        ("sensor.outdoor_dew_point", sensor(4), False),
        ("sensor.outdoor_temperature", sensor(21), False),
        ("sensor.outdoor_temperature", sensor("unavailable"), False),
        ("sensor.outdoor_temperature", sensor(5, state_class=None), False),
    ],
)
def test_only_a_plain_outdoor_sensor_that_agrees_with_the_weather_is_chosen(entity, state, is_chosen):
    assert choose_sensor(WEATHER | {entity: state}, "weather.home") == (entity if is_chosen else None)


def test_the_nearest_is_chosen_and_none_without_weather_to_check_it_by():
    states = WEATHER | {"sensor.outside_south": sensor(8), "sensor.outside_north": sensor(5.5)}
    assert choose_sensor(states, "weather.home") == "sensor.outside_north"
    assert choose_sensor(states, None) is None
