import numpy as np
import pytest

from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.simulation import simulate_panels
from hems_forecast.core.weather import Weather
from hems_forecast.service.whole_home.surroundings import with_outdoor_sensor
from tests.home_assistant import TOKEN, StandIn, grid
from tests.service.harness import HOUR, Running

START = HOUR - 30 * DAY
DEGREES = 4 + 5 * np.sin(np.arange(-30 * DAY, 0) / 20)


@pytest.fixture
def core(monkeypatch):
    monkeypatch.delenv("SUPERVISOR_TOKEN", raising=False)
    with StandIn() as core:
        made = simulate_panels(START, 30 * DAY).kwh
        net = np.random.default_rng(0).uniform(0.3, 0.6, len(made)) - made
        for name, kwh in (("pv", made), ("bought", net.clip(0)), ("sold", (-net).clip(0))):
            core.record(f"sensor.{name}", START, kwh)
        core.set_dashboard(
            [grid("sensor.bought", "sensor.sold"), {"type": "solar", "stat_energy_from": "sensor.pv"}]
        )
        core.set_weather(
            "weather.home", [(HOUR + lead, {"temperature": 3}) for lead in range(48)], temperature=3
        )
        yield core


def running(core, folder, **weather):
    return Running(folder, loads=[], home_assistant={"url": core.url, "token": TOKEN}, weather=weather)


def test_the_dashboards_solar_forecast_counts_from_its_first_hour(core, tmp_path):
    means = []
    for share in (0.2, 1.0):
        kwh = share * simulate_panels(START, 30 * DAY).kwh.reshape(-1, DAY)[-10:].max(axis=0)
        wh_hours = {start_of(HOUR + lead).isoformat(): 1000 * kwh[lead % DAY] for lead in range(60)}
        core.solar_forecast = {"roof": {"wh_hours": wh_hours}}
        (folder := tmp_path / str(share)).mkdir()
        with running(core, folder) as home:

            def guided_solar():
                solar = home.service.snapshot().whole_home.solar
                return solar and solar.note is None and solar

            means.append(home.until(guided_solar, "the solar forecast").hours.mean[DAY:].sum() / kwh.sum())
    assert means == pytest.approx([1, 1], abs=0.35)


@pytest.mark.parametrize(
    ("sensor", "option"),
    [("sensor.outdoor_temperature", {}), ("sensor.bt1", {"outdoor_sensor": "sensor.bt1"})],
)
def test_the_outdoor_sensors_history_is_the_past_temperature(core, tmp_path, sensor, option):
    core.record_temperature(sensor, START, DEGREES)
    with running(core, tmp_path, **option) as home:

        def temperatures():
            degrees = home.service._forecasts.site.weather.at(np.arange(START, HOUR + DAY))
            return np.isfinite(degrees).all() and degrees.tolist()

        assert home.until(temperatures, "the temperatures") == pytest.approx([*DEGREES, *[3] * DAY])
        assert sensor in home.health("Outdoor sensor").detail


def test_a_named_sensor_that_is_no_thermometer_is_reported(core, tmp_path):
    with running(core, tmp_path, outdoor_sensor="sensor.pv") as home:
        assert home.until(lambda: home.health("Outdoor sensor"), "the report").state == "warning"


def test_no_sensor_is_read_if_the_user_wants_none(core, tmp_path):
    core.record_temperature("sensor.outdoor_temperature", START, DEGREES)
    with running(core, tmp_path, outdoor_sensor="None") as home:
        home.until(lambda: home.service.snapshot().series, "the forecast")
    assert "outdoor" not in str(core.commands)


@pytest.mark.parametrize("measured", [np.full(len(DEGREES), 21.0), 8 - DEGREES])
def test_a_sensor_that_does_not_follow_the_weather_is_left_out(measured):
    weather = Weather(START, {"temp_c": DEGREES})
    assert with_outdoor_sensor(weather, START, measured) is weather
