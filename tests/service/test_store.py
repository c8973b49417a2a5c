import resource
import sqlite3
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import numpy as np
import pytest

from hems_forecast.core.weather import Weather
from hems_forecast.service.forecasts.away import AwaySwitch
from hems_forecast.service.health import Board
from hems_forecast.service.home_state import Home
from hems_forecast.service.options import Options
from hems_forecast.service.store import schema
from hems_forecast.service.store.database import LIVE, StoredHour, whole_hours
from hems_forecast.service.store.errors import StoreError
from hems_forecast.service.store.lock import sole_service
from hems_forecast.service.store.working_copy import SAVE_SECONDS, History
from tests.service.harness import HOUR, Clock, flat

YEAR = flat("household", 0.5, days=365)


@contextmanager
def opened(folder, clock=None):
    board = Board()
    with closing(History(folder, clock or Clock(), board)) as history:
        history.health = lambda: board.reports()[0]
        yield history


@contextmanager
def full_disk():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def store(tmp_path):
    with opened(tmp_path) as history:
        history.add_hours(whole_hours("household", YEAR, "file"))
        history.remember("away", [[1, 2]])
    return tmp_path / "store.sqlite"


@pytest.fixture
def version_1(tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("store_v1.sql").read_text())
    return tmp_path / "store.sqlite"


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def test_a_store_of_version_1_opens_whole(version_1):
    with opened(version_1.parent) as history:
        assert history.health().state == "ok"
        assert history.series("household").kwh == pytest.approx([0.5, 0.8, np.nan, 0.7], nan_ok=True)
        assert history.forecasts("household", 0).tolist() == [[500003, 0.6, 0.2, 0.5, 1.1]]
        assert history.weather().at(np.array(500000), "humidity_pct") == 80
        assert AwaySwitch(history).spans == [(499000, 499100), (500002, None)]
        home = Home(Options(), history, Board(), Clock())
        assert home.calendar.timezone == "Europe/Oslo"
        assert [(load.name, load.deferrable) for load in home.loads] == [("Car", True)]


def test_a_migration_is_applied_whole_or_not_at_all(version_1, monkeypatch):
    first, upgrade = schema.MIGRATIONS, ["ALTER TABLE hours ADD note TEXT DEFAULT 'old'"]
    monkeypatch.setattr(schema, "MIGRATIONS", [*first, [*upgrade, "SELECT * FROM absent"]])
    with closing(sqlite3.connect(version_1, isolation_level=None)) as connection:
        with pytest.raises(sqlite3.OperationalError):
            schema.migrate(connection)
        assert schema.version_of(connection) == 1
    monkeypatch.setattr(schema, "MIGRATIONS", [*first, upgrade])
    with opened(version_1.parent):
        assert query(version_1, "SELECT note FROM hours") == [("old",)] * 4


def test_a_newer_store_is_refused_untouched(version_1):
    query(version_1, "PRAGMA user_version = 99")
    before = version_1.read_bytes()
    with pytest.raises(StoreError, match="newer release"):
        History(version_1.parent, Clock(), Board())
    assert version_1.read_bytes() == before


@pytest.mark.parametrize(
    ("first", "second", "kwh"),
    [
        ((1.0, 1.0, "mqtt"), (2.0, 1.0, "file"), 1.0),
        ((0.6, 0.6, "mqtt"), (2.0, 1.0, "file"), 2.0),
        ((1.0, 1.0, "file"), (2.0, 1.0, "file"), 2.0),
        ((1.0, 1.0, "file"), (1.2, 0.6, "mqtt"), 1.0),
        ((1.0, 1.0, "mqtt"), (0.0, 0.0, "mqtt"), np.nan),
    ],
)
def test_which_figure_for_an_hour_stands(tmp_path, first, second, kwh):
    with opened(tmp_path) as history:
        for figure in (first, second):
            history.add_hours([StoredHour("a", HOUR - 1, *figure)])
            history.step()
            stands = history.series("a").at(np.array(HOUR - 1))
    assert stands == pytest.approx(kwh, nan_ok=True)


def test_new_weather_keeps_what_it_does_not_know(tmp_path):
    hour = np.array([HOUR])
    with opened(tmp_path) as history:
        for values in ({"temp_c": [1.0], "wind_ms": [3.0]}, {"temp_c": [2.0]}):
            history.add_weather(Weather.from_hours(hour, values))
            history.step()
        assert (history.weather().at(hour), history.weather().at(hour, "wind_ms")) == (2, 3)


def test_the_meters_state_is_saved_within_a_minute_but_no_sooner_than_needed(tmp_path):
    clock, saved = Clock(), []
    with opened(tmp_path, clock) as history:
        for second in range(600):
            clock.now += 1
            history.remember(f"{LIVE}meters", second)
            history.step()
            saved += query(tmp_path / "store.sqlite", "SELECT value FROM state")
    assert len(set(saved)) == 600 // SAVE_SECONDS >= 10


@pytest.mark.parametrize("from_the_start", [False, True])
def test_on_a_full_disk_readings_wait_in_memory_and_are_saved_later(store, from_the_start):
    clock = Clock()
    with full_disk() if from_the_start else nullcontext():
        board = Board()
        history = History(store.parent, clock, board)
    with closing(history):
        with full_disk():
            history.add_hours([StoredHour("household", HOUR, 2.0, 1.0, "mqtt")])
            clock.now += 10
            history.step()
            during, report = history.series("household"), board.reports()[0]
        assert (during.measured_hours, during.kwh[-1]) == (8761, 2.0)
        assert (report.state, "disk is full" in report.detail) == ("error", True)
        clock.now += 10
        history.step()
        assert board.reports()[0].state == "ok"
        assert query(store, "SELECT count(*) FROM hours") == [(8761,)]


def scribble(path, offset):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 4096)


def test_a_store_damaged_in_the_middle_is_kept_aside_and_most_of_it_is_saved(store):
    scribble(store, 30 * 4096)
    damaged = store.read_bytes()
    with opened(store.parent) as history:
        assert 8500 < history.series("household").measured_hours < 8760
        assert history.recall("away") == [[1, 2]]
        (aside,) = store.parent.glob("store.sqlite.damaged-*[0-9]")
        assert aside.read_bytes() == damaged
        assert (history.health().state, aside.name in history.health().detail) == ("warning", True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: scribble(path, 0),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:9000]),
    ],
    ids=["header", "emptied", "cut short"],
)
def test_a_ruined_store_comes_back_from_the_weekly_copy(store, damage):
    with opened(store.parent) as history:
        history.maintain()
    damage(store)
    with opened(store.parent) as history:
        assert history.series("household").measured_hours == 8760
        assert history.health().state == "warning"


def test_damage_while_running_is_made_good_from_memory(store):
    with opened(store.parent) as history:
        history.series("household")
        scribble(store, 30 * 4096)
        history.maintain()
        history.save()
        assert history.health().state == "warning"
    assert query(store, "SELECT count(*), sum(kwh) FROM hours") == [(8760, 4380)]


def test_a_second_service_is_refused_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("hems_forecast.service.store.lock._PATIENCE_SECONDS", 0)
    with sole_service(tmp_path), pytest.raises(StoreError, match="Another service"), sole_service(tmp_path):
        pass
