"""The real `run` command between the stand-in and a real broker."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import yaml

from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_homes
from hems_forecast.core.site import Site
from tests.home_assistant import TOKEN, grid, this_hour
from tests.mosquitto import free_port, wait_for
from tests.service.harness import HOUR, Running, Subscriber, stored_series

YEAR = 365 * 24
DEVICES = ["fridge", "dishwasher", "washing_machine", "heat_pump", "ev"]
SOLAR = {"type": "solar", "stat_energy_from": "sensor.pv"}
DASHBOARDS = {
    "2025": [
        {
            "type": "grid",
            "flow_from": [{"stat_energy_from": "sensor.bought"}],
            "flow_to": [{"stat_energy_to": "sensor.sold"}],
        },
        {"type": "battery", "stat_energy_from": "sensor.discharged", "stat_energy_to": "sensor.charged"},
        SOLAR,
    ],
    "2026.12": [
        grid("sensor.bought"),
        grid(None, "sensor.sold"),
        {
            "type": "battery",
            "stat_energy_to_home": "sensor.discharged",
            "stat_energy_from_solar": "sensor.charged",
        },
        SOLAR,
    ],
    "2026.11, with a house meter": [
        {"type": "home", "stat_energy_to": "sensor.household"},
        grid("sensor.bought"),
    ],
}


def furnish(core, sources, hours=YEAR):
    """A simulated home with panels and a battery. Gives the household."""
    start = this_hour() - hours
    kwh = {
        name: one[0] for name, one in simulate_homes(1, start, hours, Site(), fully_equipped=True).kwh.items()
    }
    clock = np.arange(start, start + hours) % 24
    kwh |= {
        "pv": 4.0 * (abs(clock - 12) < 4),
        "charged": 1.0 * (clock == 12),
        "discharged": 0.9 * (clock == 19),
    }
    net = kwh["household"] - kwh["pv"] + kwh["charged"] - kwh["discharged"]
    for name, values in (kwh | {"bought": np.maximum(net, 0), "sold": np.maximum(-net, 0)}).items():
        core.record(f"sensor.{name}", start, values, title=name)
    core.set_dashboard(sources, [f"sensor.{name}" for name in DEVICES])
    return LoadSeries("household", start, kwh["household"])


@contextmanager
def running(path, environment):
    with path.with_name("log").open("w") as log:
        command = [sys.executable, "-m", "hems_forecast", "run", "--config", path]
        process = subprocess.Popen(command, stderr=log, env=os.environ | environment)
    try:
        yield
    finally:
        process.terminate()
    assert process.wait() == 0


def quiet():
    return {"personalise": False, "web": {"host": "127.0.0.1", "port": free_port()}}


def problems(heard):
    return {one["name"]: one["detail"] for one in heard["hems_forecast/health"].get("problems", [])}


@pytest.mark.parametrize("shape", DASHBOARDS)
def test_an_add_on_with_its_default_options_forecasts_the_dashboard(
    shape, core, mosquitto, tmp_path, request
):
    household = furnish(core, DASHBOARDS[shape])
    core.broker = {"host": mosquitto.host, "port": mosquitto.port, "username": "addons", "password": "hush"}
    core.set_weather("weather.home", [(this_hour() + lead, {"temperature": 4}) for lead in range(48)])
    defaults = yaml.safe_load((request.config.rootpath / "config.yaml").read_text())["options"]
    (tmp_path / "options.json").write_text(json.dumps(defaults | quiet()))
    with Subscriber(mosquitto.port) as heard, running(tmp_path / "options.json", core.environment):
        for name in ("household", *DEVICES):
            topic = f"hems_forecast/forecast/{name}"
            wait_for(lambda topic=topic: heard[topic].get("history_days", 0) > 360, name)
            assert len(heard[topic]["mean"]) == 24
            wait_for(
                lambda name=name: heard[f"homeassistant/device/hems_forecast_{name}/config"], "discovery"
            )
        wait_for(lambda: core.asked("call_service"), "the weather")
    stored = stored_series(tmp_path, "household").at(household.hours)
    assert stored[1:] == pytest.approx(household.kwh[1:], abs=1e-3)
    for secret in (TOKEN, "hush"):
        assert secret not in (tmp_path / "log").read_text() + "".join(heard.texts.values())


def test_core_down_then_a_wrong_token_then_a_restart_need_no_restart_of_ours(core, mosquitto, tmp_path):
    furnish(core, DASHBOARDS["2026.12"], hours=30 * 24)
    core.core_is_up = False
    path = tmp_path / "hems.yaml"

    def write(token):
        broker = {"host": mosquitto.host, "port": mosquitto.port}
        path.write_text(
            yaml.dump({"home_assistant": {"url": core.url, "token": token}, "mqtt": broker, **quiet()})
        )

    write("wrong")
    with Subscriber(mosquitto.port) as heard, running(path, {}):
        wait_for(lambda: "cannot be reached" in problems(heard).get("Home Assistant", ""), "the outage")
        core.core_is_up = True
        wait_for(lambda: "refused the token" in problems(heard).get("Home Assistant", ""), "the refusal")
        write(TOKEN)
        wait_for(lambda: heard["hems_forecast/forecast/ev"] and not problems(heard), "recovery")
        core.core_is_up = False
        core.hang_up()
        wait_for(lambda: "Home Assistant" in problems(heard), "the second outage")
        assert heard["hems_forecast/forecast/ev"]
        core.preferences["device_consumption"].pop()
        core.core_is_up = True
        wait_for(lambda: not heard["homeassistant/device/hems_forecast_ev/config"], "the removal")


def test_entities_with_roles_make_up_the_household(core, hub, tmp_path):
    sun = 2.0 * (np.arange(240) % 24 < 8)
    core.record("sensor.net_power", HOUR - 240, 0.5 - sun, unit="W")
    core.record("sensor.pv", HOUR - 240, sun)
    loads = [
        {"name": "Net meter", "entity": "sensor.net_power", "role": "grid"},
        {"name": "Panels", "entity": "sensor.pv", "role": "solar"},
    ]
    with Running(tmp_path, loads=loads, home_assistant={"url": core.url, "token": TOKEN}) as run:
        run.until(lambda: run.service.snapshot().series and run.view().history.measured_hours > 230, "hours")
        assert [view.key for view in run.service.snapshot().series] == ["household"]
        # The meters' histories arrive one after another.
        run.until(lambda: np.allclose(run.view().history.kwh[-200:], 0.5), "both meters to be counted")
