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
def test_after_any_noise_a_preset_gives_the_right_energy_again(topic, data):
    home = Home(MqttLoad("load", topic, role=data.draw(st.sampled_from(["load", "grid"]))))
    messages, farewell = DEVICES[topic]
    topics = [message[0] for message in [*messages(0), farewell] if message]
    values = st.floats() | st.none() | st.text() | st.lists(st.floats())
    for minute in range(0, 100, 20):
        home.send(minute, data.draw(st.sampled_from(topics)), data.draw(st.binary() | values))
        for sent, payload in messages(data.draw(st.floats())):
            home.send(minute, sent, payload)
    for run in home.metered():
        assert (abs(run.kwh) <= 200).all()
        assert run.role == "grid" or (run.kwh >= 0).all()
    home.restart()
    for minute in range(120, 10 * 60 + 1, 30):
        for sent, payload in messages(50 + minute / 100):
            home.send(minute, sent, payload)
    assert home.kwh(1, start=9) == approx([0.6])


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


@pytest.mark.parametrize("unit", ["W", "kW", "Wh", "kWh"])
@pytest.mark.parametrize(
    ("topic", "preset"),
    [
        ("zigbee2mqtt/plug", "zigbee2mqtt"),
        ("tele/plug/SENSOR", "tasmota"),
        ("shellies/plug/relay/0", "shelly_gen1"),
        ("shellies/plug", "shelly_gen1"),
        ("shellies/em", "shelly_gen1"),
        ("plug/status/switch:0", "shelly_gen2"),
        ("clamp/status/em1:0", "shelly_gen2"),
        ("dsmr", "dsmr_reader"),
    ],
)
def test_a_unit_chooses_power_or_energy_and_the_preset_keeps_its_scale(topic, preset, unit):
    named = topic == "shellies/plug/relay/0"
    home = Home(
        MqttLoad("told", topic, preset, unit=unit),
        MqttLoad("untold", topic, preset if named else None, unit=unit),
    )
    for minute in range(0, 61, 10):
        kwh = 20 + minute / 100
        messages = {
            "zigbee2mqtt/plug": {"power": 600, "energy": kwh},
            "tele/plug/SENSOR": {"ENERGY": {"Power": 600, "Total": kwh}},
            "shellies/plug/relay/0/power": 600,
            "shellies/plug/relay/0/energy": 60_000 * kwh,
            "shellies/em/emeter/0/power": 600,
            "shellies/em/emeter/0/total": 1000 * kwh,
            "plug/status/switch:0": {"apower": 600, "aenergy": {"total": 1000 * kwh}},
            "clamp/status/em1:0": {"act_power": 600},
            "clamp/status/em1data:0": {"total_act_energy": 1000 * kwh},
            "dsmr/reading/electricity_currently_delivered": 0.6,
            "dsmr/reading/electricity_delivered_1": kwh,
            "dsmr/reading/electricity_delivered_2": 7,
        }
        for message in messages.items():
            home.send(minute, *message)
    assert home.kwh(1) + home.kwh(1, "untold") == approx([0.6, 0.6])


@pytest.mark.parametrize(
    ("options", "payload"),
    [
        ({"topic": "zigbee2mqtt/meter", "preset": "zigbee2mqtt", "field": "power"}, {"power": 0.6}),
        ({"topic": "zigbee2mqtt/meter/power"}, 0.6),
        ({"topic": "node/sensor/power/state", "preset": "esphome"}, 0.6),
    ],
)
def test_a_unit_gives_the_scale_where_no_preset_chose_the_field(options, payload):
    home = Home(MqttLoad("load", unit="kW", **options))
    home.send(0, options["topic"], payload)
    assert home.kwh(1) == approx([0.6])


@pytest.mark.parametrize(
    ("topic", "channel", "watts", "is_asked"),
    [
        ("shellies/em", "shellies/em/emeter/{}/power", [1000, 600], True),
        ("shellies/em", "shellies/em/emeter/{}/power", [1000, 0.4], False),
        ("shellies/em", "shellies/em/emeter/{}/power", [500, 500, 500], False),
        ("shellies/em/emeter/0", "shellies/em/emeter/{}/power", [1000, 600], False),
        ("shellies/two", "shellies/two/relay/{}/power", [0, 600], True),
        ("shelly3em", "shelly3em/status/em1data:{}", [500, 500, 500], True),
        ("shelly3em/status/em1data:0", "shelly3em/status/em1data:{}", [500, 500, 500], False),
    ],
)
def test_a_bare_topic_with_several_channels_in_use_asks_which(topic, channel, watts, is_asked):
    home = Home(MqttLoad("load", topic))
    for minute in range(3):
        for number, value in enumerate(watts):
            payload = {"total_act_energy": value * (9 + minute / 60)} if "em1data" in channel else value
            home.send(minute, channel.format(number), payload)
    assert home.health.condition == "ok"
    assert ("several channels" in (home.health.advice or "")) == is_asked
