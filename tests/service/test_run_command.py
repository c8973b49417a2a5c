import json

import numpy as np
import pandas as pd
import pytest

from tests.mosquitto import wait_for
from tests.publisher import Publisher
from tests.service.harness import Subscriber, service_process, stored_series

STATUS = "hems_forecast/status"


def test_replaying_real_readings_gives_their_hours_and_a_forecast_each(tmp_path, mosquitto, shared):
    raw = pd.read_parquet(shared / "data/plegma/raw.parquet").sort_values("time", kind="stable")
    expected = pd.read_parquet(shared / "data/plegma/load.parquet")
    names = sorted(set(raw["series"]))
    loads = [
        {"name": name, "topic": f"raw/{name}", "field": "w", "time_field": "t", "unit": "W"} for name in names
    ]
    seconds = (raw["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    readings = zip(raw["series"], seconds, raw["watts"], strict=True)
    replay = [(f"raw/{name}", json.dumps({"t": time, "w": watts})) for name, time, watts in readings]
    with (
        Publisher(mosquitto.port) as publisher,
        Subscriber(mosquitto.port, ["hems_forecast/#"]) as heard,
        service_process(tmp_path, mosquitto.port, loads=loads, timezone="Europe/Athens", country="GR"),
    ):
        wait_for(lambda: heard.texts.get(STATUS) == "online", "the service")
        publisher.send(replay)
        topics = [f"hems_forecast/forecast/{name}" for name in names]
        wait_for(lambda: all(heard[topic].get("history_days") == 7.75 for topic in topics), "every hour", 240)
    assert len(names) == 4
    for name, topic in zip(names, topics, strict=True):
        kwh = expected[expected["series"] == name].sort_values("time")["kwh"].to_numpy()
        stored = stored_series(tmp_path / "data", name).kwh
        worst = np.max(np.abs(stored - kwh) / np.maximum(kwh, 1e-3))
        print(f"{name}: {len(stored)} hours, the worst {worst:.4%} off")
        assert worst < 0.01
        assert stored.sum() == pytest.approx(kwh.sum(), rel=0.01)
        assert (heard[topic]["stale"], heard[topic]["model"] != "fallback") == (True, True)
        assert len(heard[topic]["mean"]) == 24
        assert kwh.min() <= np.mean(heard[topic]["mean"]) < kwh.max()


def test_the_service_imports_nothing_heavy_logs_no_secret_and_stops_cleanly(tmp_path, mosquitto):
    options = {"mqtt": {"username": "me", "password": "hunter2"}, "log_level": "debug", "personalise": True}
    with Subscriber(mosquitto.port) as heard:
        with service_process(tmp_path, mosquitto.port, python=["-X", "importtime"], **options) as process:
            wait_for(lambda: "hems_forecast/predictability/household" in heard.texts, "the service")
        wait_for(lambda: heard.texts[STATUS] == "offline", "its goodbye")
    log = (tmp_path / "log").read_text()
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert (process.returncode, "numpy" in imported) == (0, True)
    assert not imported & {"pandas", "pyarrow", "sklearn", "matplotlib", "tensorflow"}
    assert "hunter2" not in log + "".join(heard.texts.values())


def test_a_killed_service_leaves_its_last_will(tmp_path, mosquitto):
    with Subscriber(mosquitto.port) as heard, service_process(tmp_path, mosquitto.port) as process:
        wait_for(lambda: heard.texts.get(STATUS) == "online", "the service")
        process.kill()
        wait_for(lambda: heard.texts[STATUS] == "offline", "the will")


def test_a_bad_option_stops_the_start_with_one_sentence(tmp_path, cli):
    (tmp_path / "hems.yaml").write_text("horizon: 24")
    outcome = cli("run", "--config", tmp_path / "hems.yaml")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert "did you mean horizon_hours?" in outcome.err
