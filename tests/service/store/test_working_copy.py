import resource
import sqlite3
from contextlib import closing, contextmanager, nullcontext

import numpy as np
import pytest

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.weather import Weather
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.trust.verdict import Verdict
from hems_forecast.service.health import Board
from hems_forecast.service.store import backup
from hems_forecast.service.store.database import LIVE
from hems_forecast.service.store.errors import StoreError
from hems_forecast.service.store.lock import sole_service
from hems_forecast.service.store.readings import FINE_HOURS
from hems_forecast.service.store.stored_home import LiveChannel, StoredHome
from hems_forecast.service.store.working_copy import SAVE_SECONDS, WorkingCopy
from tests.service.harness import HOUR, Clock

YEAR = Metered.whole("household", "load", HOUR - 8760, np.full(8760, 0.5))


def one_hour(hour, kwh, share, channel="household"):
    return Metered(channel, "load", hour, 60, np.array([kwh]), np.array([share]))


def household(history):
    live = [LiveChannel("mqtt", "household", "load")]
    return StoredHome(history.metered).energy(["household"], live, Calendar(), HOUR + 1).loads[0]


@contextmanager
def opened(folder, clock=None):
    board = Board()
    with closing(WorkingCopy(folder, clock or Clock(), board)) as history:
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
        history.add_metered([YEAR], "home_assistant")
        history.remember("away", [[1, 2]])
    return tmp_path / "store.sqlite"


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


@pytest.mark.parametrize(
    ("first", "second", "kwh"),
    [
        ((1.0, 1.0, "mqtt"), (2.0, 1.0, "file"), 1.0),
        ((0.6, 0.6, "mqtt"), (2.0, 1.0, "file"), 2.0),
        ((1.0, 1.0, "file"), (2.0, 1.0, "file"), 2.0),
        ((1.0, 1.0, "file"), (1.2, 0.6, "mqtt"), 1.0),
        ((1.0, 1.0, "mqtt"), (0.0, 0.0, "mqtt"), np.nan),
        ((1.0, 1.0, "home_assistant"), (0.0, 0.0, "home_assistant"), 1.0),
    ],
)
def test_which_figure_for_an_hour_stands(tmp_path, first, second, kwh):
    with opened(tmp_path) as history:
        history.add_metered([one_hour(HOUR - 2, 1.0, 1.0)], "mqtt")
        for kwh_said, share, source in (first, second):
            history.add_metered([one_hour(HOUR - 1, kwh_said, share)], source)
            history.step()
        in_memory = household(history).at(np.array(HOUR - 1))
    with opened(tmp_path) as history:
        stands = household(history).at(np.array(HOUR - 1))
    assert in_memory == pytest.approx(kwh, nan_ok=True)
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
        history = WorkingCopy(store.parent, clock, board)
    with closing(history):
        with full_disk():
            history.add_metered([one_hour(HOUR, 2.0, 1.0)], "mqtt")
            clock.now += 10
            history.step()
            during, report = household(history), board.reports()[0]
        assert (during.measured_hours, during.kwh[-1]) == (8761, 2.0)
        assert (report.state, "disk is full" in report.detail) == ("error", True)
        clock.now += 10
        history.step()
        assert board.reports()[0].state == "ok"
        assert query(store, "SELECT count(*) FROM readings") == [(8761,)]


def scribble(path, offset):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 4096)


def test_a_store_damaged_in_the_middle_is_kept_aside_and_most_of_it_is_saved(store):
    scribble(store, 30 * 4096)
    damaged = store.read_bytes()
    with opened(store.parent) as history:
        assert 8500 < household(history).measured_hours < 8760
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
        lambda path: path.unlink(),
    ],
    ids=["header", "emptied", "cut short", "missing"],
)
def test_a_ruined_store_comes_back_from_the_weekly_copy(store, damage):
    with opened(store.parent) as history:
        history.maintain()
    damage(store)
    with opened(store.parent) as history:
        assert household(history).measured_hours == 8760
        assert history.health().state == "warning"


def test_damage_while_running_is_made_good_from_memory(store):
    with opened(store.parent) as history:
        household(history)
        scribble(store, 30 * 4096)
        history.maintain()
        history.save()
        assert history.health().state == "warning"
    assert query(store, "SELECT source, count(*), sum(kwh) FROM readings GROUP BY 1") == [
        ("home_assistant", 8760, 4380)
    ]


def test_a_second_service_is_refused_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("hems_forecast.service.store.lock._PATIENCE_SECONDS", 0)
    with sole_service(tmp_path), pytest.raises(StoreError, match="Another service"), sole_service(tmp_path):
        pass


def test_a_damaged_lock_file_is_no_other_service(tmp_path):
    (tmp_path / "service.lock").write_bytes(b"noise" * 999)
    with sole_service(tmp_path):
        assert (tmp_path / "service.lock").stat().st_size == 0


def test_a_hot_backup_alone_restores_the_store(store):
    with opened(store.parent) as history:
        history.add_metered([one_hour(HOUR, 2.0, 1.0)], "mqtt")
        history.save()
        backup.main(store.parent)
    store.unlink()
    with opened(store.parent) as history:
        assert household(history).measured_hours == 8761
        assert "restoring a backup" in history.health().advice


def test_old_quarter_hours_become_hours_and_no_energy_is_lost(tmp_path):
    hours = FINE_HOURS + 50
    quarters = Metered.whole("household", "load", HOUR - hours, np.tile([0.1, 0.2, 0.3, 0.4], hours), 15)
    with opened(tmp_path) as history:
        history.add_metered([quarters], "mqtt")
        history.maintain()
        series = household(history)
    assert series.kwh == pytest.approx(np.ones(hours))
    assert np.isnan(series.in_steps(series.hours, 15)[:, 0]).tolist() == [True] * 50 + [False] * FINE_HOURS


def test_forecasts_are_pruned_by_their_number_and_not_by_the_clock(tmp_path):
    with opened(tmp_path, Clock((HOUR + 9000) * 3600)) as history:
        history.add_forecasts("a", HOUR - 3000, np.ones((3000, 4)), 1.0)
        history.maintain()
        kept = history.forecasts("a", 0)[:, 0]
    assert (kept[-1], len(kept) // 24) == (HOUR - 1, 121)


def test_verdicts_are_kept_revised_and_withdrawn(tmp_path):
    leap, stall = (Verdict("a", HOUR - 9, HOUR - 8, HOUR - 8, kind, "Why.") for kind in ("leap", "stalled"))
    longer = Verdict("a", HOUR - 9, HOUR, HOUR - 8, "stalled", "Why.")
    for verdicts in ([leap, stall], [longer], []):
        with opened(tmp_path) as history:
            history.set_verdicts(verdicts)
        with opened(tmp_path) as history:
            assert list(history.verdicts) == verdicts
