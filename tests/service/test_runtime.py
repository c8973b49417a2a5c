from contextlib import closing
from dataclasses import dataclass, replace
from zipfile import ZipFile

import numpy as np
import pytest

from hems_forecast.core.errors import ModelError, OptionsError
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.simulation import simulate_weather
from hems_forecast.portfolio.sharing.sender import Sharer
from hems_forecast.service.forecasts import models
from hems_forecast.service.health import Board
from hems_forecast.service.source_api import Place
from hems_forecast.service.store.working_copy import WorkingCopy
from tests.mosquitto import Mosquitto, free_port, wait_for
from tests.service.harness import HOUR, HOUSE, NOON, Clock, Running, Subscriber, flat

FORECAST, STATUS = "hems_forecast/forecast/household", "hems_forecast/status"
QUICK = HOUSE | {"model": "week-mean"}
DRYER = {"name": "dryer", "topic": "dryer/power", "unit": "W"}


def meter(running, watts, minutes, every=1):
    for _ in range(minutes // every):
        running.service.on_message("meter/power", str(watts).encode(), False)
        running.settle(60 * every)


def test_it_publishes_at_start_and_every_hour_and_says_goodbye(tmp_path, mosquitto):
    with Subscriber(mosquitto.port) as heard:
        with Running(tmp_path, mosquitto.port, history=[flat("household", 0.5)]) as running:
            running.until(lambda: heard.texts.get(STATUS) == "online", "online")
            assert heard[FORECAST]["start"] == "2027-02-10T11:00:00+00:00"
            assert heard[FORECAST]["mean"] == pytest.approx([0.5] * 24, rel=0.15)
            running.settle(3600)
            wait_for(lambda: heard[FORECAST]["start"] == "2027-02-10T12:00:00+00:00", "the next forecast")
            assert heard.counts[FORECAST] == 2
            heard.publish("homeassistant/status", "online")
            running.until(lambda: heard.counts[FORECAST] == 3, "the answer to Home Assistant's birth")
        wait_for(lambda: heard.texts[STATUS] == "offline", "offline")


def test_a_broker_that_is_down_at_start_or_restarts_is_reported_and_rejoined(tmp_path):
    broker = Mosquitto(tmp_path)
    with Running(tmp_path, broker.port) as running:
        for _ in range(2):
            running.until(lambda: running.health("MQTT broker").state == "error", "the broker's absence")
            assert f"127.0.0.1:{broker.port}" in running.health("MQTT broker").detail
            with broker, Subscriber(broker.port) as heard:
                running.until(lambda heard=heard: heard.texts.get(STATUS) == "online", "online")
                assert (heard[FORECAST]["model"], running.health("MQTT broker").state) == ("fallback", "ok")


def test_a_removed_load_leaves_nothing_on_the_broker(tmp_path, mosquitto):
    with Subscriber(mosquitto.port) as heard:
        with Running(tmp_path, mosquitto.port, loads=[HOUSE, DRYER]) as running:
            running.until(
                lambda: "homeassistant/device/hems_forecast_dryer/config" in heard.texts, "the dryer"
            )
        with Running(tmp_path, mosquitto.port) as running:
            running.until(lambda: not any("dryer" in topic for topic in list(heard.texts)), "its removal")
            assert "homeassistant/device/hems_forecast_household/config" in heard.texts


def test_away_applies_at_once_outlasts_a_restart_and_leaves_no_trace(tmp_path, mosquitto):
    clock, history = Clock(), [flat("household", 0.5)]
    with Subscriber(mosquitto.port) as heard:
        with Running(tmp_path, mosquitto.port, clock, history, loads=[QUICK]) as running:
            running.until(lambda: heard.texts.get(STATUS) == "online", "online")
            heard.publish("hems_forecast/away/set", "ON")
            running.until(
                lambda: heard[FORECAST]["away"] and heard.texts["hems_forecast/away"] == "ON", "away"
            )
        clock.now += 4 * 86400
        empty_house = [flat("household", 0.1, days=4, end=HOUR + 96)]
        with Running(tmp_path, mosquitto.port, clock, empty_house, loads=[QUICK]) as running:
            assert running.view().issued.forecast.mean == pytest.approx(0.1, rel=0.15)
            running.service.on_message("hems_forecast/away/set", b"OFF", True)
            running.service.on_message("hems_forecast/away/set", b"maybe", False)
            running.settle()
            assert running.service.snapshot().away
            running.service.on_message("hems_forecast/away/set", b"off", False)
            running.settle()
            assert running.view().issued.forecast.mean == pytest.approx(0.5)


def test_the_open_hour_survives_a_restart(tmp_path):
    clock = Clock()
    for watts in (1000, 3000):
        with Running(tmp_path, clock=clock) as running:
            meter(running, watts, minutes=30)
    assert running.view().history.kwh.tolist() == pytest.approx([2])


def test_an_unreadable_payload_is_counted_and_skipped(tmp_path):
    with Running(tmp_path) as running:
        running.service.on_message("meter/power", b"\xff{", False)
        meter(running, 600, minutes=60, every=5)
        assert running.view().history.kwh.tolist() == pytest.approx([0.6])
        assert "skipped: 1" in running.health("Load household").detail


def test_issued_forecasts_are_kept_and_scored_as_the_hours_come_in(tmp_path):
    clock = Clock()
    with Running(tmp_path, None, clock, [flat("household", 0.5)], loads=[QUICK]) as running:
        assert running.view().record.replayed.all()
        assert len(running.view().record.hours) > 27 * 24
        meter(running, 2000, minutes=120, every=5)
    with Running(tmp_path, None, clock, loads=[QUICK]) as running:
        record = running.view().record
    issued = ~record.replayed
    assert record.hours[issued].tolist() == [HOUR, HOUR + 1]
    assert (record.mean[issued], record.actual[issued]) == (pytest.approx(0.5), pytest.approx(2))


@pytest.mark.parametrize("jump", [-3 * 86400, 400 * 86400, -NOON + 60])
def test_a_clock_that_jumps_and_returns_costs_no_history(tmp_path, jump):
    with Running(tmp_path, history=[flat("household", 0.5)], loads=[QUICK]) as running:
        meter(running, 500, minutes=5)
        for seconds in (jump, -jump):
            running.settle(seconds)
            assert running.view().issued.start == running.clock.now // 3600
            meter(running, 500, minutes=5)
        assert running.view().history.at(np.arange(HOUR - 720, HOUR)) == pytest.approx(0.5)
        assert running.health("Forecasting") is None


def test_old_readings_give_a_labelled_forecast_for_now(tmp_path):
    with Running(tmp_path, history=[flat("household", 3, end=HOUR - 9000)]) as running:
        view = running.view()
        assert (view.stale, view.issued.start, running.health("Old readings").state) == (
            True,
            HOUR,
            "warning",
        )
        assert view.issued.forecast.mean == pytest.approx(3, rel=0.15)


def test_an_entity_without_home_assistant_stops_the_start(tmp_path, monkeypatch):
    monkeypatch.delenv("SUPERVISOR_TOKEN", raising=False)
    with pytest.raises(OptionsError, match=r"'car' names an entity.*home_assistant\.url"):
        Running(tmp_path, loads=[{"name": "car", "entity": "sensor.car"}]).service.start()


def test_a_home_with_only_appliances_is_told_how_to_add_the_whole(tmp_path):
    with Running(tmp_path, loads=[DRYER]) as running:
        assert "a load named household" in running.health("Whole home").advice


def test_each_load_has_its_own_model(tmp_path):
    rising = LoadSeries("dryer", HOUR - 240, np.repeat(np.arange(10.0), 24))
    loads = [QUICK, DRYER | {"model": "yesterday", "in_household": False}]
    with Running(tmp_path, history=[rising, replace(rising, name="household")], loads=loads) as running:
        assert [running.view(key).issued.forecast.mean[0] for key in ("household", "dryer")] == [6, 9]


def test_when_the_shipped_model_is_damaged_a_profile_stands_in(tmp_path, monkeypatch):
    def damaged(*_):
        raise ModelError("The model is damaged: install again.")

    monkeypatch.setattr(models, "forecaster_named", damaged)
    with Running(tmp_path, history=[flat("household", 0.5)]) as running:
        assert running.view().issued.model == "month-profile"
        assert running.health("Model default").detail == "The model is damaged: install again."


def test_a_damaged_personal_model_is_set_aside_and_forecasts_go_on(tmp_path):
    folder = tmp_path / "data" / "personal"
    folder.mkdir(parents=True)
    (folder / "networks.zip").write_bytes(b"not a model")
    with Running(tmp_path, history=[flat("household", 0.5, days=2)]) as running:
        assert running.view().issued.model not in ("fallback", "month-profile")
        assert running.health("Personal model").state == "warning"
    assert [(path.name, path.read_bytes()) for path in folder.iterdir()] == [
        ("networks.zip.damaged-1", b"not a model")
    ]


def test_a_personal_model_from_a_newer_release_is_left_untouched(tmp_path):
    path = tmp_path / "data" / "personal" / "networks.zip"
    path.parent.mkdir(parents=True)
    with ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", '{"format": 99}')
    with Running(tmp_path) as running:
        assert "newer release" in running.health("Personal model").detail
    assert list(path.parent.iterdir()) == [path]


def test_a_fault_in_forecasting_stays_on_show_until_a_forecast_succeeds(tmp_path, monkeypatch):
    with Running(tmp_path) as running:
        with monkeypatch.context() as patch:
            patch.setattr("hems_forecast.service.home_state.series_list", None)
            meter(running, 500, minutes=70, every=5)
            assert running.health("Forecasting").state == "error"
        running.settle(3600)
        assert (running.health("Forecasting"), running.view().history.kwh[0]) == (None, pytest.approx(0.5))


@dataclass
class FakeWeather:
    """A source of weather that needs no network."""

    name: str

    def fetch(self, now):
        return simulate_weather(HOUR, 48)


@pytest.mark.parametrize(
    ("weather", "detail"),
    [
        ({}, "From Home Assistant"),
        ({"api_key": "k"}, "From OpenWeatherMap"),
        ({"provider": "open_meteo"}, "From Open-Meteo"),
        ({"provider": "none", "api_key": "k"}, "without weather"),
    ],
)
def test_weather_comes_from_the_chosen_source_and_is_kept(tmp_path, monkeypatch, weather, detail):
    monkeypatch.setattr(
        "hems_forecast.service.links.weather.OpenWeatherMap", lambda *_: FakeWeather("OpenWeatherMap")
    )
    monkeypatch.setattr("hems_forecast.service.links.weather.OpenMeteo", lambda *_: FakeWeather("Open-Meteo"))
    with Running(tmp_path, weather=weather) as running:
        running.service.home.set_place(Place(latitude=52, longitude=13))
        running.service.home.set_weather_provider(FakeWeather("Home Assistant"))
        running.until(lambda: detail in running.health("Weather").detail, "the weather")
    with closing(WorkingCopy(tmp_path / "data", Clock(), Board())) as history:
        assert len(history.weather().hours) == (48 if "From" in detail else 0)


@pytest.mark.parametrize("enabled", [False, True])
def test_only_the_household_is_shared_and_only_when_switched_on(tmp_path, monkeypatch, enabled):
    shared = set()
    monkeypatch.setattr(
        Sharer, "share", lambda _, issued, *rest: shared.add((issued.series, len(issued.forecast.mean)))
    )
    sharing = {
        "enabled": enabled,
        "host": "127.0.0.1",
        "port": free_port(),
        "username": "h3k9w2x7q4",
        "password": "p",
    }
    with Running(tmp_path, loads=[QUICK, DRYER], sharing=sharing) as running:
        assert (running.health("Sharing") is not None) == enabled
    assert shared == ({("household", 48)} if enabled else set())
