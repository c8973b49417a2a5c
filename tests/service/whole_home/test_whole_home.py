"""These tests run the real service on a set clock, and read what it would publish."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_panels
from hems_forecast.service.publishing.topics import Topics
from tests.service.harness import HOUR, HOUSE, NOON, Running, flat
from tests.service.test_publishing import entities

PANELS = simulate_panels(HOUR - 30 * DAY, 30 * DAY, peak_kw=30)
USE = LoadSeries("household", PANELS.start, np.random.default_rng(0).lognormal(-0.7, 0.3, 30 * DAY))
CAR = {"name": "car", "topic": "car/power", "unit": "W", "deferrable": True}


class Published:
    def __init__(self, running):
        self.running, self._topics = running, Topics(running.service.options.mqtt)

    @property
    def messages(self):
        return self._topics.messages(self.running.service.snapshot())

    def topic(self, name):
        return json.loads(self.messages[f"hems_forecast/{name}"])

    def sensor(self, name):
        _, state, attributes = entities(self.messages)[f"sensor.hems_forecast_{name}"]
        return {"state": float(state)} | attributes

    def meter(self, minutes, **watts):
        for _ in range(2 * minutes):
            for topic, value in watts.items():
                self.running.service.on_message(f"{topic}/power", str(value).encode(), False)
            self.running.settle(30)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    history, options = [USE, PANELS, flat("car", 0.01)], {"loads": [HOUSE, CAR], "horizon_hours": 48}
    with Running(tmp_path_factory.mktemp("home"), history=history, **options) as running:
        yield Published(running)


@pytest.mark.parametrize(("kind", "steps"), [("forecast", 48), ("quarters", 192)])
def test_the_grid_is_use_less_solar_and_splits_into_import_and_export(home, kind, steps):
    use, solar, grid = (home.topic(f"{kind}/{name}") for name in ("household", "solar", "grid"))
    assert {len(one["p90"]) for one in (use, solar, grid, home.topic(f"{kind}/base_load"))} == {steps}
    assert grid["step_minutes"] * steps == 48 * 60
    assert grid["mean"] == pytest.approx(np.subtract(use["mean"], solar["mean"]), abs=2e-4)
    assert grid["mean"] == pytest.approx(np.subtract(grid["import_mean"], grid["export_mean"]), abs=2e-4)
    assert min(grid["mean"]) < 0 < max(grid["mean"])
    assert "p_on" not in solar and "mu" not in grid and "no forecast of cloud" in solar["note"]
    assert "hems_forecast/quarters/car" not in home.messages


def test_the_grids_sensors_add_up(home):
    for day in ("rest_of_today", "tomorrow"):
        net = home.sensor(f"grid_import_{day}")["state"] - home.sensor(f"grid_export_{day}")["state"]
        use, solar = (home.sensor(f"{name}_{day}")["state"] for name in ("household", "solar"))
        assert net == pytest.approx(use - solar, abs=1e-3)


def test_the_peak_import_is_a_power_above_every_quarters_mean(home):
    grid, peak = home.topic("quarters/grid"), home.sensor("peak_import")
    assert grid["peak_kw"]["mean"] == peak["state"] > 4 * max(grid["import_mean"][:96])
    assert peak["p10"] < peak["state"] < peak["p90"]


def test_the_feeds_agree_with_the_topics(home):
    base, solar = (1000 * np.array(home.topic(f"quarters/{name}")["mean"]) for name in ("base_load", "solar"))
    quarters, panels = home.sensor("optimiser_quarters"), home.sensor("optimiser_solar")
    assert list(quarters["emhass"].values()) == quarters["eos"]["loadforecast_power_w"]
    assert list(quarters["emhass"].values()) == pytest.approx(4 * base, abs=1)
    assert list(quarters["emhass"])[:2] == ["2027-02-10T11:00:00+00:00", "2027-02-10T11:15:00+00:00"]
    assert panels["eos"]["pvforecast_ac_power"] == pytest.approx(4 * solar, abs=1)
    assert list(panels["emhass"]) == list(panels["emhass_p10"])
    usual, cautious = home.sensor("optimiser"), home.sensor("optimiser_p90")
    assert {item["time"]: item["value"] for item in usual["forecast"]} == usual["emhass"]
    assert all(cautious["emhass"][time] > watts for time, watts in usual["emhass"].items())
    last = max(usual["predbat"])
    assert 0 < cautious["predbat"][last] - usual["predbat"][last] < 0.25 * usual["predbat"][last]


def test_the_attributes_fit_the_recorder_even_for_large_panels(home):
    assert max(len(json.dumps(attributes)) for _, _, attributes in entities(home.messages).values()) < 15_500


def test_a_home_without_panels_has_nothing_of_them(tmp_path):
    with Running(tmp_path, history=[USE]) as running:
        home = Published(running)
        assert not [topic for topic in home.messages if "solar" in topic or "grid" in topic]
        assert home.topic("quarters/household")["peak_kw"]["mean"] == home.sensor("peak_import")["state"]


def test_loads_named_solar_and_grid_keep_their_topics(tmp_path):
    loads = [HOUSE, *({"name": name, "topic": name, "unit": "W"} for name in ("solar", "Grid"))]
    with Running(tmp_path, history=[USE, PANELS], loads=loads) as running:
        home = Published(running)
        assert "p_on" in home.topic("forecast/solar") and "p_on" in home.topic("forecast/Grid")
        assert (
            "import_mean" in home.topic("forecast/home_grid") and home.sensor("home_solar_tomorrow")["state"]
        )


def test_the_away_switch_leaves_solar_alone(tmp_path):
    with Running(tmp_path, history=[USE, PANELS]) as running:
        home = Published(running)
        before = home.topic("forecast/solar")["mean"]
        running.service.on_message("hems_forecast/away/set", b"ON", False)
        running.settle(1)
        assert home.topic("forecast/solar")["mean"] == before and home.topic("forecast/solar")["away"]


def test_old_readings_of_panels_give_a_stale_forecast_with_dark_nights(tmp_path):
    old = replace(PANELS.between(PANELS.start, PANELS.end), start=PANELS.start - 130 * DAY)
    with Running(tmp_path, history=[USE, old]) as running:
        solar = Published(running).topic("forecast/solar")
        assert solar["stale"] and solar["mean"][0] > 1 and solar["p90"][12] == 0


def test_the_running_hour_follows_the_meter_and_what_remains_shrinks(tmp_path):
    with Running(tmp_path, history=[USE, flat("car", 0)], loads=[HOUSE, CAR]) as running:
        home = Published(running)
        before = home.topic("forecast/household")["mean"]
        home.meter(6, meter=7500, car=7000)
        use, car, base = (
            home.topic(f"forecast/{name}")["mean"] for name in ("household", "car", "base_load")
        )
        assert use[0] > 3 and use[1] > before[1] + 1 and use[5:] == before[5:]
        assert car[0] > 2.5 and base[0] < 0.7
        assert home.sensor("optimiser")["state"] < 700

        home.meter(50, meter=1000, car=0)
        assert running.clock.now == NOON + 56 * 60
        hour, today = home.sensor("household_next_hour"), home.sensor("household_rest_of_today")
        assert hour["state"] == pytest.approx(0.75 + 0.9, abs=0.1) and hour["remaining"] < 0.15
        assert today["state"] - today["remaining"] == pytest.approx(
            hour["state"] - hour["remaining"], abs=1e-3
        )


def test_a_quiet_hour_is_published_every_five_minutes_and_its_feeds_less_often(tmp_path):
    with Running(tmp_path, history=[USE]) as running:
        home, issued, feeds = Published(running), set(), set()
        for _ in range(29):
            home.meter(1, meter=520)
            issued.add(home.topic("forecast/household")["issued"])
            feeds.add(home.messages["hems_forecast/sensor/optimiser/attributes"])
        assert (len(issued), len(feeds)) == (6, 2)
