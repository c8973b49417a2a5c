"""These tests use simulated messages of devices through which energy flows both ways."""

from math import nan

import pytest
from pytest import approx

from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import Home


def shelly(component):
    return lambda into, out, _: [
        (
            f"plug/status/{component}",
            {"aenergy": {"total": 1000 * (into + out)}, "ret_aenergy": {"total": 1000 * out}},
        )
    ]


def tasmota(total, **more):
    def messages(into, out, kw):
        energy = {
            "Total": round(total(into, out), 3),
            "ExportActive": [round(out, 3), 0, 0],
            "Power": 1000 * kw,
        }
        return [("tele/mains/SENSOR", {"ENERGY": energy | dict.fromkeys(more, into)})]

    return messages


def shelly_em(clamps):
    return lambda into, out, _: [
        (f"shellies/em/emeter/{clamp}/{name}", 1000 * kwh / clamps)
        for clamp in range(clamps)
        for name, kwh in {"total": into, "total_returned": out}.items()
    ]


# Each has a load's options, and what the device sends for the kWh in, the kWh out and the power.
TWO_WAY = {
    "shelly pm1": ({"topic": "plug/status/pm1:0"}, shelly("pm1:0")),
    "shelly switch": ({"topic": "plug/events/rpc"}, shelly("switch:0")),
    "shelly em1": (
        {"topic": "em/status/em1data:1"},
        lambda into, out, _: [
            ("em/status/em1data:1", {"total_act_energy": 1000 * into, "total_act_ret_energy": 1000 * out})
        ],
    ),
    "shelly em": ({"topic": "shellies/em/emeter/0/total"}, shelly_em(1)),
    "shelly em, bare": ({"topic": "shellies/em", "unit": "Wh"}, shelly_em(1)),
    "shelly 3em": ({"topic": "shellies/em", "preset": "shelly_gen1", "unit": "Wh"}, shelly_em(3)),
    "tasmota, import": ({"topic": "tele/mains/SENSOR"}, tasmota(lambda into, _: into)),
    "tasmota, net": ({"topic": "tele/mains/SENSOR"}, tasmota(lambda into, out: into - out)),
    "tasmota, sum": (
        {"topic": "tele/mains/SENSOR"},
        tasmota(lambda into, out: into + out, ImportActive=True),
    ),
    "zigbee": (
        {"topic": "zigbee2mqtt/mains", "unit": "kWh"},
        lambda into, out, _: [("zigbee2mqtt/mains", {"energy": into, "produced_energy": out})],
    ),
}
TASMOTA_POWER = {"topic": "tele/mains/SENSOR", "unit": "W"}, tasmota(lambda into, _: into)
KW = [0.4, -1.0, -5.0, 0.7, -0.2, 2.0]
FORWARD, BACKWARD = [max(kw, 0) for kw in KW], [max(-kw, 0) for kw in KW]
devices = pytest.mark.parametrize("device", TWO_WAY.values(), ids=TWO_WAY)


def metering(device, *roles, others=(), restart=False):
    """Let the powers of `KW` flow for an hour each, with a load named after each role."""
    options, messages = device
    home = Home(*(MqttLoad(role, role=role, **options) for role in roles), *others)
    into, out = 90.0, 30.0
    for minute in range(0, 60 * len(KW) + 1, 10):
        kw = KW[minute // 60 % len(KW)]
        for topic, payload in messages(into, out, kw):
            home.send(minute, topic, payload)
        into, out = into + max(kw, 0) / 6, out + max(-kw, 0) / 6
        if restart and minute == 150:
            home.metered()
            home.restart()
    return home


def close_to(kwh):
    return approx(kwh, abs=0.003)


@devices
def test_a_grid_meter_gives_import_and_export(device):
    home = metering(device, "grid", others=[MqttLoad("roof", "roof", unit="W", role="solar")], restart=True)
    assert (home.kwh(6), home.kwh(6, "grid/export")) == (close_to(FORWARD), close_to(BACKWARD))
    assert (home.health.condition, home.health.advice) == ("ok", None)


@pytest.mark.parametrize("device", [*TWO_WAY.values(), TASMOTA_POWER], ids=[*TWO_WAY, "tasmota, power"])
def test_the_role_grid_export_reads_the_export_and_never_the_import(device):
    assert metering(device, "grid_export").kwh(6) == close_to(BACKWARD)


def test_an_export_that_has_a_load_of_its_own_is_counted_once():
    home = metering(TWO_WAY["tasmota, net"], "grid", "grid_export")
    assert {run.channel for run in home.metered()} == {"grid", "grid_export"}


@devices
def test_a_battery_with_one_load_is_signed_and_with_two_is_split(device):
    assert metering(device, "battery_charge").kwh(6) == close_to(KW)
    home = metering(device, "battery_charge", "battery_discharge")
    assert (home.kwh(6), home.kwh(6, "battery_discharge")) == (close_to(FORWARD), close_to(BACKWARD))


def test_a_plug_counts_charging_as_no_discharge_and_all_that_panels_give_as_solar():
    plug = TWO_WAY["shelly switch"]
    assert metering(plug, "battery_discharge").kwh(6) == close_to([-kw for kw in KW])
    assert metering(plug, "solar").kwh(6) == close_to([abs(kw) for kw in KW])


@pytest.mark.parametrize(
    "role", ["solar", "battery_charge", "battery_discharge", "grid_import", "grid_export"]
)
@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_a_meter_with_a_role_keeps_its_sign_and_is_not_told_to_be_the_grid(role, unit):
    plain = {"topic": "m", "unit": unit}, lambda into, out, kw: [("m", kw if unit == "kW" else into - out)]
    home = metering(plain, role)
    assert (home.kwh(6), home.health.advice) == (approx(KW), None)


@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_a_load_without_a_role_that_runs_backwards_is_told_about_the_role_grid(unit):
    plain = {"topic": "m", "unit": unit}, lambda into, out, kw: [("m", kw if unit == "kW" else into - out)]
    assert "give it the role grid" in metering(plain, "load").health.advice


def test_two_loads_on_one_signed_battery_power_are_warned_about():
    assert "remove one" in metering(TASMOTA_POWER, "battery_charge", "battery_discharge").health.advice


def test_a_household_meter_that_counts_export_is_warned_about():
    options, _ = device = TWO_WAY["tasmota, net"]
    home = metering(device, others=[MqttLoad("household", **options)])
    assert home.kwh(6) == close_to(FORWARD)
    assert "also counts export" in home.health.advice


ONE_WAY = {"topic": "tele/a/SENSOR"}, lambda into, *_: [("tele/a/SENSOR", {"ENERGY": {"Total": into}})]


def test_a_grid_counter_without_export_is_warned_about_only_beside_solar():
    roof = MqttLoad("roof", "roof", unit="W", role="solar")
    assert "tells no export" in metering(ONE_WAY, "grid", others=[roof]).health.advice
    assert metering(ONE_WAY, "grid").health.advice is None


def test_the_role_grid_export_on_a_device_that_counts_none_stores_nothing():
    home = metering(ONE_WAY, "grid_export")
    assert home.kwh(6) == approx([nan] * 6, nan_ok=True)
    assert "no count of its export" in home.health.advice
