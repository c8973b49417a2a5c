import pytest

from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import Home

DAY = 24 * 60


def condition_at(home, minute):
    home.wait(minute)
    return home.health.condition


def counting(minutes, name="plug", role="load", count=lambda minute: minute / 100):
    home = Home(MqttLoad(name, "meter", unit="kWh", role=role))
    for minute in minutes:
        home.send(minute, "meter", count(minute))
    return home


@pytest.mark.parametrize(
    ("name", "role", "hours", "apart", "patience"),
    [
        ("household", "load", 2, 10, 60),
        ("household", "load", 30, 10, 40),
        ("household", "load", 30, 60, 240),
        ("mains", "grid", 2, 10, 720),
        ("mains", "grid", 30, 10, 40),
        ("fridge", "load", 30, 10, 40),
    ],
)
def test_a_counter_is_warned_about_once_it_is_well_past_its_rhythm(name, role, hours, apart, patience):
    home = counting(range(0, 60 * hours + 1, apart), name, role)
    assert condition_at(home, 60 * hours + patience - 1) == "ok"
    assert condition_at(home, 60 * hours + patience + 1) == "silent"


def test_a_plug_that_reports_while_idle_is_missed_on_its_first_day():
    assert condition_at(counting(range(0, 121, 5), count=lambda _: 7), 180) == "silent"


def test_one_outage_teaches_no_patience_and_the_rhythm_outlives_a_restart():
    home = counting([*range(0, DAY, 20), *range(2 * DAY, 3 * DAY + 61, 20)], "household")
    home.metered()
    home.restart()
    assert condition_at(home, 3 * DAY + 60 + 81) == "silent"


@pytest.mark.parametrize("washes", [1, 4])
def test_an_idle_counter_that_reports_on_change_is_not_nagged(washes):
    home = counting([2 * DAY * wash + minute for wash in range(washes) for minute in range(0, 90, 3)])
    assert condition_at(home, home.minute + 5 * DAY) == "ok"


def test_an_inverter_may_sleep_through_its_first_night():
    home = counting(range(0, 480, 5), "roof", "solar", lambda minute: min(minute, 300) / 100)
    assert condition_at(home, DAY) == "ok"
    assert condition_at(home, 2 * DAY) == "silent"


def test_a_mistyped_topic_is_a_warning_after_some_minutes():
    home = Home(MqttLoad("washer", "zigbee2mqtt/wahser"))
    home.send(0, "zigbee2mqtt/bridge/state", "online", retained=True)
    assert [condition_at(home, minute) for minute in (6, 9)] == ["waiting", "unheard"]
    assert "spelling of the topic" in home.health.advice


@pytest.mark.parametrize(
    "sign", [("zigbee2mqtt/washer/availability", "online"), ("zigbee2mqtt/washer", {"power": 0})]
)
def test_an_idle_plug_that_is_known_to_exist_is_waited_for(sign):
    home = Home(MqttLoad("washer", "zigbee2mqtt/washer"))
    home.send(0, *sign, retained=True)
    assert condition_at(home, 3 * DAY) == "waiting"


@pytest.mark.parametrize("unit", ["W", "kWh"])
def test_no_meter_is_blamed_for_a_broker_that_is_down(unit):
    home = Home(MqttLoad("household", "meter", unit=unit))
    for minute in range(0, 61, 5):
        home.send(minute, "meter", 100 + minute / 100)
    home.intake.disconnected(home.now)
    assert (condition_at(home, 600), home.health.advice) == ("no_broker", None)
    home.intake.connected(home.now)
    assert [condition_at(home, minute) for minute in (605, 700)] == ["ok", "silent"]


def test_a_device_that_is_online_and_should_report_by_the_clock_is_not_waited_for():
    home = Home(MqttLoad("relay", "shellies/relay"))
    home.send(0, "shellies/relay/online", "true", retained=True)
    assert condition_at(home, 61) == "unheard"
