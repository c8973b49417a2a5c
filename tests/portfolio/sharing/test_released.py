"""What release d82b1dd collected, sent and forecast for three simulated homes still opens, whole."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.hours import hour_at
from hems_forecast.portfolio.sharing.collection import Collection, read_collection
from hems_forecast.portfolio.sharing.collector import Collector
from hems_forecast.portfolio.sharing.message import TOPIC_PREFIX, Message

RELEASED = Path(__file__).parent / "released"
MESSAGE = (RELEASED / "message.json").read_bytes()


@pytest.fixture
def collected(tmp_path):
    return Path(shutil.copy(RELEASED / "collected.sqlite", tmp_path))


def rows(path, table):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(f"SELECT * FROM {table} ORDER BY 1").fetchall()


def assert_says_the_same(shared, payload):
    sent = json.loads(payload)
    assert (shared.home, shared.start) == (sent["id"], hour_at(datetime.fromisoformat(sent["start"])))
    quantiles = np.column_stack([shared.forecast.quantile(level) for level in sent["levels"]])
    np.testing.assert_allclose(quantiles, sent["quantiles"], atol=1e-9)
    assert shared.forecast.mean.tolist() == sent["mean"]
    days = [(hour_at(datetime.fromisoformat(day["start"])), day["hours"], day["kwh"]) for day in sent["days"]]
    assert [(day.start, day.hours, day.kwh) for day in shared.days] == days
    assert sorted(day.hours for day in shared.days) == [24] * 13 + [25]


def test_a_released_message_is_read_whole_and_written_back_the_same():
    message = Message.model_validate_json(MESSAGE)
    assert_says_the_same(message.shared(), MESSAGE)
    assert json.loads(message.encode()) == json.loads(MESSAGE)


def test_a_released_collection_gives_every_home(collected):
    stored, homes = rows(collected, "homes"), list(read_collection(collected))
    assert [home.home for home in homes] == ["sim-0", "sim-1", "sim-2"]
    for home, row in zip(homes, stored, strict=True):
        assert_says_the_same(home, row[-1])


def test_the_collector_goes_on_in_a_released_collection_and_loses_nothing(collected):
    before = {table: rows(collected, table) for table in ("homes", "set_aside")}
    now = datetime.fromisoformat(json.loads(MESSAGE)["issued"]).timestamp()
    with closing(Collection(collected)) as collection:
        collector = Collector(collection, lambda: now)
        collector.receive(f"{TOPIC_PREFIX}sim-2", MESSAGE)
        collector.save()
        assert collection.counts() == {"accepted": 3, "duplicate": 2, "malformed": 1}
    assert {table: rows(collected, table) for table in before} == before
    assert len(before["set_aside"]) == 1


def test_a_released_collection_gives_the_released_forecast(cli, collected, tmp_path):
    cli("portfolio", "forecast", collected, "--timezone", "Europe/Berlin", "--out", tmp_path / "now.csv")
    now, then = (pd.read_csv(path) for path in (tmp_path / "now.csv", RELEASED / "forecast.csv"))
    pd.testing.assert_frame_equal(now, then, atol=1e-5)


def test_a_released_forecast_file_is_exported(cli, tmp_path):
    cli("portfolio", "export", RELEASED / "forecast.csv", "--out", tmp_path / "slots.csv")
    slots, hours = pd.read_csv(tmp_path / "slots.csv"), pd.read_csv(RELEASED / "forecast.csv")[:-1]
    columns = ["origin", "time", "mean", "p10", "p50", "p90"]
    pd.testing.assert_frame_equal(slots[columns], hours[columns])
