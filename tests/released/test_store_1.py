"""Stores of format 1 must open whole in every release. Never edit the fixtures beside this file."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.health import Board
from hems_forecast.service.home_state import HomeState
from hems_forecast.service.options import Options
from hems_forecast.service.store import schema
from hems_forecast.service.store.errors import StoreError
from hems_forecast.service.store.working_copy import WorkingCopy
from tests.service.harness import Clock, Running, stored_series

HERE = Path(__file__).parent


@pytest.fixture
def released(tmp_path):
    """Unpack what d82b1dd's service wrote, and give what that service showed."""
    with zipfile.ZipFile(HERE / "store_1.zip") as archive:
        archive.extractall(tmp_path / "data")
    return json.loads((tmp_path / "data" / "expected.json").read_text())


@pytest.fixture
def small_store(tmp_path):
    """This small store has every source, and state that only Home Assistant's side writes."""
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as connection:
        connection.executescript((HERE / "store_1.sql").read_text())
    return tmp_path / "store.sqlite"


def test_the_service_shows_the_same_hours_and_goes_on_in_the_open_hour(tmp_path, released):
    hours = released["first_hour"] + np.arange(len(released["kwh"]["household"]))
    with Running(tmp_path, clock=Clock(released["now"]), **released["options"]) as running:
        for key, kwh in released["kwh"].items():
            assert running.view(key).history.at(hours) == pytest.approx(kwh, abs=1e-6)
        assert running.health("Store").state == "ok"
        so_far = {run.channel: run.share.sum() * 15 for run in running.service.so_far(released["now"])}
        assert so_far["fridge"] == pytest.approx(20, abs=1)
    with closing(WorkingCopy(tmp_path / "data", Clock(), Board())) as history:
        for key, rows in released["forecasts"].items():
            assert history.forecasts(key, 0)[: len(rows), :5] == pytest.approx(np.array(rows), abs=1e-6)
        assert np.isfinite(history.weather().at(hours)).all()
        assert len(AwaySwitch(history).spans) == 1


@pytest.mark.parametrize("ruin", [Path.unlink, lambda path: path.write_bytes(b"noise" * 9999)])
def test_the_released_backup_repairs_a_store_of_the_present_format(tmp_path, released, ruin):
    WorkingCopy(tmp_path / "data", Clock(), Board()).close()
    ruin(tmp_path / "data" / "store.sqlite")
    WorkingCopy(tmp_path / "data", Clock(), Board()).close()
    restored = stored_series(tmp_path / "data", "household")
    assert restored.kwh == pytest.approx(released["kwh"]["household"][:480], abs=1e-6)


def test_every_source_and_all_state_open(small_store):
    with closing(WorkingCopy(small_store.parent, Clock(), Board())) as history:
        assert history.forecasts("household", 0)[:, :5].tolist() == [[500003, 0.6, 0.2, 0.5, 1.1]]
        assert history.weather().at(np.array(500000), "humidity_pct") == 80
        assert AwaySwitch(history).spans == [(499000, 499100), (500002, None)]
        home = HomeState(Options(), history, Board(), Clock())
        assert home.calendar.timezone == "Europe/Oslo"
        assert [(load.name, load.deferrable) for load in home.loads] == [("Car", True)]
    assert stored_series(small_store.parent, "household").kwh == pytest.approx(
        [0.5, 0.8, np.nan, 0.7], nan_ok=True
    )


def test_a_migration_is_applied_whole_or_not_at_all(small_store, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, ["SELECT * FROM absent"]])
    with closing(sqlite3.connect(small_store, isolation_level=None)) as connection:
        with pytest.raises(sqlite3.OperationalError):
            schema.migrate(connection)
        assert schema.version_of(connection) == 1
        assert connection.execute("SELECT count(*) FROM hours").fetchall() == [(4,)]


def test_a_newer_store_is_refused_untouched(small_store):
    with closing(sqlite3.connect(small_store)) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = small_store.read_bytes()
    with pytest.raises(StoreError, match="newer release"):
        WorkingCopy(small_store.parent, Clock(), Board())
    assert small_store.read_bytes() == before
