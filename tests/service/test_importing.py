import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
import yaml

from hems_forecast.core.errors import InputError
from hems_forecast.service.importing import import_series
from hems_forecast.service.options import Options
from tests.service.harness import HOUR, HOUSE, Running, flat, settings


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
