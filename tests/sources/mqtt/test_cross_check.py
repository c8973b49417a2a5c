"""These tests use simulated plugs whose fields agree, or give a stale one away."""

from math import isnan

import pytest
from pytest import approx

from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import Home

# Each topic has what its device sends for a power in W, a current in A and a count in kWh.
PLUGS = {
    "zigbee2mqtt/plug": lambda w, a, kwh: [
        ("zigbee2mqtt/plug", {"power": w, "current": a, "energy": round(kwh, 2)})
    ],
    "tele/plug/SENSOR": lambda w, a, kwh: [
        ("tele/plug/SENSOR", {"ENERGY": {"Power": w, "Current": a, "Total": kwh}})
    ],
    "plug/status/switch:0": lambda w, a, kwh: [
        ("plug/status/switch:0", {"apower": w, "current": a, "aenergy": {"total": 1000 * kwh}})
    ],
    "shellies/em/emeter/1": lambda w, a, kwh: [
        (f"shellies/em/emeter/1/{name}", value)
        for name, value in {"current": a, "power": w, "total": 1000 * kwh}.items()
    ],
    "shellies/plug": lambda w, _, kwh: [
        ("shellies/plug/relay/0/power", w),
        ("shellies/plug/relay/0/energy", 60e3 * kwh),
    ],
}
NO_CURRENT = "shellies/plug"
plugs = pytest.mark.parametrize("topic", PLUGS)


def plugged(topic, hours, true_watts, shown=lambda minute, *fields: fields, unit="W"):
    """Send a message every ten minutes. `shown` may falsify its power, current and count."""
    preset = "shelly_gen1" if topic.startswith("shellies") else None
    home, kwh = (
        Home(MqttLoad("plug", topic, preset, unit="Wmin" if (topic, unit) == (NO_CURRENT, "kWh") else unit)),
        50,
    )
    for minute in range(0, 60 * hours + 1, 10):
        watts = true_watts(minute)
        for message in PLUGS[topic](*shown(minute, watts, watts / 230, kwh)):
            home.send(minute, *message)
        kwh += watts / 6000
    return home


def one_wash(minute):
    return 1150 * (minute < 120)


@pytest.mark.parametrize("topic", [topic for topic in PLUGS if topic != NO_CURRENT])
def test_a_power_that_is_repeated_without_current_counts_as_off(topic):
    home = plugged(
        topic,
        24,
        lambda minute: one_wash(minute % 720) * (minute < 1440),
        lambda _, w, a, kwh: (1150, a, kwh),
    )
    kwh = home.kwh(24)
    # The first time, it takes a second message to be sure, or more if the counter follows the power.
    assert sum(kwh[:12]) == approx(2.3 + 1.15 * (30 if "emeter" in topic else 10) / 60)
    assert kwh[12:] == approx([1.15] * 2 + [0] * 10)
    assert "repeats an old power" in home.health.advice


@plugs
def test_a_device_whose_fields_have_all_frozen_has_missing_hours(topic):
    home = plugged(topic, 10, one_wash, lambda _, w, a, kwh: (1150, 5, kwh))
    assert all(isnan(kwh) for kwh in home.kwh(10)[5:])
    assert "counter stands still" in home.health.advice


def test_a_plug_that_was_stale_from_its_first_message_is_found_out():
    home = plugged("zigbee2mqtt/plug", 6, lambda _: 0, lambda _, w, a, kwh: (1150, a, kwh))
    assert home.kwh(6)[2:] == [0] * 4


@plugs
def test_a_power_stuck_at_zero_while_the_counter_rises_has_missing_hours(topic):
    home = plugged(topic, 6, lambda _: 500, lambda _, w, a, kwh: (0, a, kwh))
    assert all(isnan(kwh) for kwh in home.kwh(6)[2:])
    assert "shows no power" in home.health.advice


@plugs
def test_a_counter_that_hangs_while_power_flows_has_missing_hours_and_no_leap(topic):
    def shown(minute, watts, amps, kwh):
        return watts, amps, 51.0 if 60 <= minute < 8 * 60 else kwh

    def watts(minute):
        return 1000 if minute < 60 else 1000 + minute % 20

    assert "counter stands still" in plugged(topic, 6, watts, shown, "kWh").health.advice
    home = plugged(topic, 10, watts, shown, "kWh")
    kwh = home.kwh(10)
    assert all(isnan(hour) for hour in kwh[2:8])
    assert (kwh[8:], home.health.advice) == (approx([1.005] * 2, abs=0.01), None)


@plugs
@pytest.mark.parametrize("unit", ["W", "kWh"])
def test_a_steady_pump_and_an_idle_heater_are_no_faults(topic, unit):
    home = plugged(topic, 16, lambda minute: 300 * (minute < 480), unit=unit)
    assert (home.kwh(16), home.health.advice) == (approx([0.3] * 8 + [0] * 8), None)


@pytest.mark.parametrize(
    "shown",
    [
        lambda _, w, a, kwh: (w, 0, kwh),
        lambda _, w, a, kwh: (w, 0, 0),
        lambda minute, w, a, kwh: (w, a, 50 + 0.3 * (min(minute, 480) // 60)),
        lambda minute, w, a, kwh: (w, 0, 50 + 0.3 * (min(minute, 480) // 60)),
        lambda _, w, a, kwh: (w, "n/a", kwh),
    ],
    ids=["no current", "neither current nor counter", "an hourly counter", "both", "an unreadable current"],
)
def test_a_field_that_a_plug_does_not_measure_contradicts_nothing(shown):
    home = plugged("zigbee2mqtt/plug", 12, lambda minute: 300 * (minute < 480), shown)
    assert (home.kwh(12), home.health.advice) == (approx([0.3] * 8 + [0] * 4), None)


def test_a_stale_power_casts_no_doubt_on_the_counter():
    home = plugged("zigbee2mqtt/plug", 8, one_wash, lambda _, w, a, kwh: (1150, a, kwh), "kWh")
    assert (home.kwh(8), home.health.advice) == (approx([1.15] * 2 + [0] * 6), None)
