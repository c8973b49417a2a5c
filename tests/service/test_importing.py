import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import yaml

from hems_forecast.core.errors import InputError
from hems_forecast.metering.metered import Metered
from hems_forecast.service.importing import import_metered, import_series, metered_of, undo_import
from hems_forecast.service.options import Options
from tests.service.harness import HOUR, HOUSE, Running, flat, settings, stored_series


def dump(folder):
    with closing(sqlite3.connect(folder / "data" / "store.sqlite")) as connection:
        return list(connection.iterdump())


def test_importing_twice_changes_nothing(tmp_path, cli):
    rows = [f"2024-01-{1 + hour // 24:02}T{hour % 24:02}:00:00Z,0.{1 + hour % 9}" for hour in range(72)]
    (tmp_path / "meter.csv").write_text("\n".join(["time,kwh", *rows]))
    (tmp_path / "hems.yaml").write_text(yaml.dump(settings(tmp_path, None)))
    command = ("import", tmp_path / "meter.csv", "--config", tmp_path / "hems.yaml")
    assert "household: 72 hours, of which 72 are new" in cli(*command).err
    first = dump(tmp_path)
    assert "of which 0 are new" in cli(*command).err
    assert dump(tmp_path) == first
    assert "has that name: dryer" in cli(*command, "--series", "dryer").err
    assert cli(*command, "--home", "other").code == 2


def test_an_import_reaches_the_running_service_under_the_loads_name(tmp_path):
    with Running(tmp_path, loads=[HOUSE, {"name": "heat_pump", "topic": "a", "unit": "W"}]) as running:
        assert running.view("heat_pump").issued.model == "fallback"
        import_series(running.service.options, [flat("Heat Pump", 2), flat("sauna", 1)], HOUR)
        running.settle(3)
        assert running.view("heat_pump").issued.forecast.mean == pytest.approx(2, rel=0.15)
        assert [view.key for view in running.service.snapshot().series] == ["household", "heat_pump"]


def test_with_no_source_of_readings_what_was_imported_is_forecast(tmp_path):
    with Running(tmp_path, loads=[]) as running:
        assert running.health("Loads").state == "waiting"
        (imported,) = running.service.import_series([flat("Küche", 1)])
        running.settle(3)
        assert (imported.is_forecast, running.health("Loads")) == (True, None)
        assert [view.name for view in running.service.snapshot().series] == ["Küche"]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ([flat("a", 1, end=HOUR + 5)], "from the future"),
        ([replace(flat("a", 1), home="other")], "2 homes"),
        ([flat("Household", 1)], "would be one series"),
        ([flat("base_load", 1)], "cannot be named"),
        ([flat(f"a{number}", 1, days=1) for number in range(200)], "at most 200"),
    ],
)
def test_a_refused_import_stores_nothing(tmp_path, bad, words):
    options = Options(data_dir=tmp_path / "data")
    import_series(options, [flat("first", 1)], HOUR)
    before = dump(tmp_path)
    with pytest.raises(InputError, match=words):
        import_series(options, [flat("household", 1), *bad], HOUR)
    assert dump(tmp_path) == before


def test_a_preview_counts_what_would_be_replaced_and_an_import_can_be_undone(tmp_path):
    options = Options(data_dir=tmp_path / "data")
    import_series(options, [flat("household", 1)], HOUR)
    before, plug = dump(tmp_path), metered_of(flat("household", 0.1, days=40, end=HOUR - 240))
    (told,) = import_metered(options, plug, HOUR, preview=True)
    assert (told.hours, told.changed, told.replaced, dump(tmp_path)) == (960, 960, 480, before)
    for _ in range(2):  # The second import changes nothing, so it is not the one to be undone.
        import_metered(options, plug, HOUR)
    assert stored_series(options.data_dir, "household").kwh.sum() == pytest.approx(96 + 240)
    assert (undo_import(options), undo_import(options)) == (True, False)
    assert stored_series(options.data_dir, "household").kwh.tolist() == [1] * 720


def test_an_import_keeps_solar_and_quarter_hours_and_replaces_an_earlier_household(tmp_path):
    net = Metered.whole("/grid", "grid", HOUR - 48, np.tile([0.1, -0.2, 0.3, 0.2], 48), 15)
    panels = Metered.whole("/solar", "solar", HOUR - 48, np.full(192, 0.25), 15)
    with Running(tmp_path, history=[flat("household", 9, days=3)]) as running:
        told = running.service.import_metered([net, panels])
        running.settle(3)
        household, solar = running.view().history, running.service.home.series(HOUR).solar
    assert [(one.name, one.replaced) for one in told] == [("household", 48), ("solar", 0)]
    assert household.kwh == pytest.approx([9] * 24 + [1.4] * 48)
    assert household.in_steps(np.array(HOUR - 1), 15) == pytest.approx([0.35, 0.05, 0.55, 0.45])
    assert solar.kwh == pytest.approx(np.ones(48))


def test_past_forecasts_follow_readings_that_are_corrected(tmp_path):
    with Running(tmp_path, history=[flat("household", 500)]) as running:
        running.settle(5 * 3600)
        running.service.import_series([flat("household", 500, end=HOUR + 5)])
        running.settle(3)
        assert running.view().record.mean[-5:] == pytest.approx(500, rel=0.1)
        running.service.import_series([flat("household", 0.5, days=31, end=HOUR + 5)])
        running.settle(3)
        assert running.view().record.mean == pytest.approx(0.5, rel=0.3)
        assert running.view().predictability["mae_kwh"] < 0.1
