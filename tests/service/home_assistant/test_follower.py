import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from hems_forecast.service.home_assistant.follower import Follower
from hems_forecast.service.source_api import Load, Place
from hems_forecast.sources.home_assistant.core import Address, connect
from tests.home_assistant import TOKEN, grid
from tests.service.harness import HOUR

DAY, READ = 24, "recorder/statistics_during_period"


@pytest.fixture
def look(core, hub):
    follower, address = Follower(hub), Address(core.url, TOKEN)
    with connect(address) as connection:
        yield lambda: follower.look(connection, address)


def record(core, statistic, kwh=0.5, days=10, until=HOUR, **more):
    core.record(statistic, until - days * DAY, np.full(days * DAY, kwh), **more)


def test_two_years_are_backfilled_without_the_spike_after_a_gap_or_in_the_first_row(core, hub, look):
    kwh = np.ma.array(0.2 + np.random.default_rng(0).random(800 * DAY))
    kwh[-1000:-990] = np.ma.masked
    core.record("sensor.grid", HOUR - len(kwh), kwh, unit="Wh")
    core.record("sensor.new", HOUR - 3, [1, 1, 1], count_before=30)
    core.set_dashboard([grid("sensor.grid")], ["sensor.new"])
    look()
    expected = kwh.filled(nan)
    expected[: 70 * DAY], expected[-990] = nan, nan
    assert_allclose(hub.kwh("household", HOUR - len(kwh), HOUR), expected)
    assert_allclose(hub.kwh("sensor.new", HOUR - 4, HOUR), [nan, nan, 1, 1])
    assert hub.place == Place("Europe/Berlin", "DE", 52.5, 13.4)


def test_each_hour_is_followed_though_it_is_compiled_late(core, hub, look):
    record(core, "sensor.grid")
    core.set_dashboard([grid("sensor.grid")])
    look()
    hub.now += 3600
    look()
    record(core, "sensor.grid", until=HOUR + 1)
    hub.now += 60
    look()
    assert hub.kwh("household", HOUR, HOUR + 1) == [0.5]
    reads, surveys = len(core.asked(READ)), len(core.asked("get_states"))
    hub.now += 60
    look()
    assert (len(core.asked(READ)), len(core.asked("get_states"))) == (reads, surveys)


@pytest.mark.parametrize("hours_away", [5, 9 * DAY, 70 * DAY])
def test_time_out_of_touch_is_filled(core, hub, look, hours_away):
    record(core, "sensor.grid")
    core.set_dashboard([grid("sensor.grid")])
    look()
    hub.now += hours_away * 3600
    record(core, "sensor.grid", days=90, until=HOUR + hours_away)
    look()
    assert_allclose(hub.kwh("household", HOUR, HOUR + hours_away), 0.5)


def test_the_catch_up_after_a_stall_never_slips_in_as_the_days_pass(core, hub, look):
    kwh = np.full(20 * DAY, 0.5)
    kwh[10 * DAY - 7 : 10 * DAY] = [0, 0, 0, 0, 0, 0, 3.5]
    for statistic in ("sensor.grid", "sensor.fridge"):
        core.record(statistic, HOUR - 10 * DAY, kwh)
    core.set_dashboard([grid("sensor.grid")], ["sensor.fridge"])
    hub.now -= 8 * 3600
    for _ in range(8 * DAY):
        look()
        hub.now += 3600
    for name in ("household", "sensor.fridge"):
        assert_allclose(hub.kwh(name, HOUR - 8, HOUR + 1), [0.5, *[nan] * 7, 0.5])


def test_a_change_on_the_dashboard_changes_the_loads_and_the_past(core, hub, look):
    look()
    assert (hub.loads, hub.state("Energy dashboard")) == ([], "waiting")
    for statistic in ("sensor.grid", "sensor.pv", "sensor.dryer"):
        record(core, statistic, days=100, title=statistic[7:].title())
    core.set_dashboard([grid("sensor.grid")], ["sensor.dryer"])
    look()
    assert (hub.loads, hub.state("Load Dryer")) == ([Load("household"), Load("Dryer")], "ok")
    core.set_dashboard([grid("sensor.grid"), {"type": "solar", "stat_energy_from": "sensor.pv"}])
    look()
    assert (hub.loads, hub.state("Load Dryer")) == ([Load("household")], None)
    assert_allclose(hub.kwh("household", HOUR - 99 * DAY, HOUR), 1)


def test_devices_get_distinct_names_and_their_parents(core, hub, look):
    names = {"b": "plug", "a": "Plug", "c": "Household", "d": " Küche/Herd\n#1 ", "e": None}
    devices = [{"stat_consumption": f"sensor.{key}", "name": name} for key, name in names.items()]
    devices[-1]["included_in_stat"] = "sensor.b"
    core.set_state("sensor.e", "1", friendly_name="<script>")
    core.set_dashboard([], devices)
    look()
    assert hub.loads == [
        Load("plug (sensor.b)"),
        Load("Plug"),
        Load("Household (sensor.c)"),
        Load("Küche/Herd #1"),
        Load("<script>", parent="plug (sensor.b)"),
    ]
    assert "not the home" in hub.health["Energy dashboard"].detail


def test_options_add_loads_by_entity_and_override_the_dashboard(core, hub, look):
    record(core, "sensor.grid")
    record(core, "sensor.car")
    record(core, "sensor.house_power", 0.7, unit="kW")
    core.set_dashboard([grid("sensor.grid")], ["sensor.car"])
    hub.configure(
        loads=[
            {"name": "Household", "entity": "sensor.house_power"},
            {"name": "car", "entity": "Sensor.Car", "deferrable": True},
        ]
    )
    look()
    assert hub.loads == [Load("household"), Load("car", deferrable=True)]
    assert_allclose(hub.kwh("household", HOUR - 10 * DAY, HOUR), 0.7)


def test_the_dashboard_can_be_left_alone(core, hub, look):
    core.set_dashboard([grid("sensor.grid")], ["sensor.car"])
    hub.configure({"energy_dashboard": False})
    look()
    assert (hub.loads, hub.state("Energy dashboard")) == ([], None)


def test_each_useless_statistic_says_what_to_do(core, hub, look):
    record(core, "sensor.gone", until=HOUR - 100 * DAY)
    record(core, "sensor.warmth", unit="°C")
    core.record("sensor.fresh", HOUR, [])
    hub.configure(
        loads=[{"name": one, "entity": f"sensor.{one}"} for one in ("gone", "warmth", "fresh", "typo")]
    )
    look()
    said = {name: f"{health.state} {health.detail} {health.advice}" for name, health in hub.health.items()}
    assert "warning sensor.gone has been silent since 2026-11-02" in said["Load gone"]
    assert "neither energy nor power" in said["Load warmth"]
    assert "waiting sensor.fresh has no hourly statistics yet" in said["Load fresh"]
    assert "state_class" in said["Load typo"]


def test_a_replaced_meter_is_no_problem_but_a_dead_main_meter_is(core, hub, look):
    record(core, "sensor.old", until=HOUR - 40 * DAY)
    record(core, "sensor.new", days=40)
    core.set_dashboard([grid("sensor.old"), grid("sensor.new")])
    look()
    assert hub.state("Load household") == "ok"
    core.set_dashboard([grid("sensor.old", "sensor.new")])
    look()
    assert "sensor.old has been silent" in hub.health["Load household"].detail


@pytest.mark.parametrize("config", [{"state": "STARTING"}, {"recovery_mode": True}])
def test_nothing_is_taken_from_a_core_that_is_not_fully_up(core, hub, look, config):
    core.config |= config
    assert not look()
    assert (hub.loads, hub.state("Home Assistant")) == (None, "waiting")


def test_a_core_without_mqtt_or_a_position(core, hub, look):
    core.config |= {"components": ["recorder"], "latitude": 0, "longitude": 0, "country": None}
    look()
    assert "Add the MQTT integration" in hub.health["Home Assistant"].advice
    assert hub.place == Place("Europe/Berlin")


@pytest.mark.parametrize(("option", "expected"), [(None, "weather.home"), ("weather.cabin", "weather.cabin")])
def test_a_weather_entity_is_offered(core, hub, look, option, expected):
    core.set_weather("weather.home")
    hub.configure(weather={"entity": option})
    look()
    assert hub.weather.entity == expected


def test_short_term_statistics_give_quarter_hours_and_the_running_hour(core, hub, look):
    record(core, "sensor.grid", kwh=1.2)
    core.set_dashboard([grid("sensor.grid")])
    first_quarter_only = [0.4] * 3 + [0] * 9
    core.record_short_term("sensor.grid", HOUR - 3, first_quarter_only * 3)
    look()
    assert_allclose(hub.series("household").in_steps(np.array(HOUR - 1), 15), [1.2, 0, 0, 0])
    core.record_short_term("sensor.grid", HOUR - 3, [*first_quarter_only * 3, 0.5, 0.25])
    hub.now += 600
    look()
    assert_allclose([hub.running[0].kwh, hub.running[0].share], [[0.75, 0, 0, 0], [2 / 3, 0, 0, 0]])
