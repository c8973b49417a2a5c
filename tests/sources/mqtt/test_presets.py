from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hems_forecast.core.errors import OptionsError
from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import Home


def shelly_event(component, values):
    return {"method": "NotifyStatus", "params": {"ts": 1797750000.1, component: values}}


# The topic that a user gives; what the device sends at 600 W after `kwh`; how it goes offline.
DEVICES = {
    "zigbee2mqtt/hall/plug": (
        lambda kwh: [("zigbee2mqtt/hall/plug", {"state": "ON", "power": 600, "energy": kwh})],
        ("zigbee2mqtt/hall/plug/availability", {"state": "offline"}),
    ),
    "tele/plug/SENSOR": (
        lambda kwh: [
            ("tele/plug/SENSOR", {"Time": "2027-01-16T07:00:00", "ENERGY": {"Total": kwh, "Power": 1}})
        ],
        ("tele/plug/LWT", "Offline"),
    ),
    "shellies/plug": (
        lambda _: [("shellies/plug/relay/0/power", "600.00")],
        ("shellies/plug/online", "false"),
    ),
    "shellies/plug/relay/0/energy": (
        lambda kwh: [("shellies/plug/relay/0/energy", 60_000 * kwh)],
        ("shellies/plug/online", "false"),
    ),
    "shellies/3em": (
        lambda _: [
            (f"shellies/3em/emeter/{phase}/power", watts) for phase, watts in enumerate([900, -400, 100])
        ],
        ("shellies/3em/online", "false"),
    ),
    "shellyplusplugs-0a": (
        lambda kwh: [
            ("shellyplusplugs-0a/events/rpc", shelly_event("switch:0", {"apower": 600})),
            ("shellyplusplugs-0a/events/rpc", shelly_event("switch:0", {"aenergy": {"total": 1000 * kwh}})),
        ],
        ("shellyplusplugs-0a/online", "false"),
    ),
    "pump/status/switch:1": (
        lambda kwh: [
            ("pump/events/rpc", shelly_event("switch:0", {"aenergy": {"total": 5}})),
            ("pump/status/switch:1", {"apower": 600, "aenergy": {"total": 1000 * kwh}}),
        ],
        ("pump/online", "false"),
    ),
    "mains/events/rpc": (
        lambda kwh: [("mains/events/rpc", shelly_event("emdata:0", {"total_act": 1000 * kwh}))],
        ("mains/online", "false"),
    ),
    "mains/status/em:0": (
        lambda _: [("mains/status/em:0", {"total_act_power": 600})],
        ("mains/online", "false"),
    ),
    "node/sensor/power/state": (lambda _: [("node/sensor/power/state", "600.0")], ("node/status", "offline")),
    "p1/sensor/power/state": (
        lambda _: [
            ("homeassistant/sensor/p1/power/config", {"unit_of_meas": "kW"}),
            ("p1/sensor/power/state", 0.6),
        ],
        ("p1/status", "offline"),
    ),
    "ha/sensor/oven/state": (
        lambda kwh: [("ha/sensor/oven/unit_of_measurement", '"kWh"'), ("ha/sensor/oven/state", kwh)],
        ("ha/sensor/oven/state", "unavailable"),
    ),
    "dsmr/reading": (
        lambda kwh: [
            ("dsmr/reading/electricity_delivered_1", 0.5),
            ("dsmr/reading/electricity_delivered_2", kwh),
        ],
        None,
    ),
    "dsmr/reading/electricity_currently_delivered": (
        lambda _: [("dsmr/reading/electricity_currently_delivered", "0.600")],
        None,
    ),
}


@pytest.mark.parametrize("topic", DEVICES)
def test_only_a_topic_is_needed(topic):
    home = Home(MqttLoad("load", topic))
    messages, farewell = DEVICES[topic]
    for minute in range(0, 121, 5):
        for message in messages(50 + minute / 100):
            assert message[0] in home.intake.topics
            home.send(minute, *message)
    assert (home.health.condition, home.health.counts["unreadable"]) == ("ok", 0)
    if farewell:
        assert farewell[0] in home.intake.topics
        home.send(121, *farewell)
        assert home.health.condition == "offline"
    assert home.kwh(4) == approx([0.6, 0.6, nan, nan], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "topic", "payload"),
    [
        ({"preset": "zigbee2mqtt", "field": "energy"}, "z/plug", lambda kwh: {"energy": kwh, "power": 1}),
        ({"preset": "zigbee2mqtt", "unit": "kWh"}, "z/plug", lambda kwh: {"energy": kwh, "power": 1}),
        ({"preset": "tasmota", "unit": "W"}, "tele/a/SENSOR", lambda _: {"ENERGY": {"Power": [500, 100]}}),
        (
            {"preset": "tasmota", "field": "Power.1"},
            "tele/a/SENSOR",
            lambda _: {"ENERGY": {"Power": [5, 600]}},
        ),
        ({"preset": "shelly_gen2", "field": "apower"}, "a/status/switch:0", lambda _: {"apower": 600}),
    ],
)
def test_a_field_or_a_unit_picks_another_reading_of_the_preset(options, topic, payload):
    home = Home(MqttLoad("load", topic, **options))
    for minute in (0, 30, 60):
        home.send(minute, topic, payload(minute / 100))
    assert home.kwh(1) == approx([0.6])


def test_dsmr_as_the_grid_gives_import_and_export():
    home = Home(MqttLoad("grid", "dsmr", role="grid"))
    for minute in (0, 30, 60):
        for name, kw in {"delivered_1": 0, "delivered_2": 0.2, "returned_1": 1.5, "returned_2": 0}.items():
            home.send(minute, f"dsmr/reading/electricity_{name}", 700 + kw * minute / 60)
    assert home.kwh(1) + home.kwh(1, "grid/export") == approx([0.2, 1.5])


def test_a_unit_is_asked_for_rather_than_guessed():
    with pytest.raises(OptionsError, match="'oven' needs a unit"):
        Home(MqttLoad("oven", "kitchen/oven"))
    home = Home(MqttLoad("oven", "ha/sensor/oven/state"))
    home.send(0, "ha/sensor/oven/state", 5)
    assert "set the load's unit" in home.health.advice


@given(st.sampled_from(sorted(DEVICES)), st.data())
def test_no_message_breaks_a_preset(topic, data):
    home = Home(MqttLoad("load", topic, role=data.draw(st.sampled_from(["load", "grid"]))))
    values = st.floats() | st.none() | st.text() | st.lists(st.floats())
    for minute in range(0, 100, 20):
        home.send(minute, data.draw(st.sampled_from(home.intake.topics)), data.draw(st.binary() | values))
        for sent, payload in DEVICES[topic][0](data.draw(st.floats())):
            home.send(minute, sent, payload)
    assert not any(kwh < 0 or kwh > 200 for kwh in home.kwh(2))
    home.restart()


def test_a_zigbee_plug_is_missing_while_its_bridge_is_down():
    home = Home(MqttLoad("plug", "zigbee2mqtt/plug"))
    home.send(0, "zigbee2mqtt/plug", {"power": 0})
    home.send(60, "zigbee2mqtt/bridge/state", {"state": "offline"})
    assert home.kwh(2) == approx([0, nan], nan_ok=True)


def test_an_announced_unit_that_is_no_power_stops_the_readings():
    home = Home(MqttLoad("load", "ha/sensor/power_factor/state"))
    home.send(0, "ha/sensor/power_factor/unit_of_measurement", '"%"')
    home.send(0, "ha/sensor/power_factor/state", 95)
    assert home.kwh(1) == approx([nan], nan_ok=True)
    assert "set the load's unit" in home.health.advice
