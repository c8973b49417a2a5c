"""Whatever workers read in bulk must be what the file reader gives for the same files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.reading import parquet_part, parquet_plan
from hems_forecast.portfolio.reading.supply_points import ReadHomes
from hems_forecast.portfolio.workers import Workers
from hems_forecast.sources.files.loads import stream_homes
from hems_forecast.sources.files.settings import ReadSettings, UnitChoice
from tests.portfolio.crowd import QUICK

READING, SETTINGS = ReadSettings("Europe/Berlin"), replace(QUICK, net=True, step_minutes=15)


def rows(home, minutes=60, change=lambda kwh: kwh, start="2025-03-27T00:00Z"):
    times = pd.date_range(start, periods=5 * 24 * 60 // minutes, freq=f"{minutes}min")
    kwh = np.random.default_rng(list(home.encode())).uniform(0.2, 1, len(times)) * minutes / 60
    return pd.DataFrame({"home": home, "time": times, "kwh": change(kwh).round(3)})


def between(first, end, value):
    return lambda kwh: np.concatenate([kwh[:first], np.full(end - first, value), kwh[end:]])


ORDINARY = [
    *(rows(f"every-{minutes}", minutes) for minutes in (60, 30, 15)),
    rows("holes").drop(index=[5, 6, 40]),
    rows("nulls", 15, between(9, 11, np.nan)),
    rows("later", 15, start="2025-03-29T07:45Z"),
    rows("signed", 15, lambda kwh: kwh - 0.4 * (np.arange(len(kwh)) // 24 % 4 == 2)),
]
ODD = [
    rows("counter", change=lambda kwh: 5000 + kwh.cumsum()),
    rows("stalled", change=between(60, 90, 0)),
    rows("leap", change=between(70, 71, 300)),
    rows("fault", change=between(70, 71, -999)),
    rows("five-minutes", 5),
    rows("off-the-hour", start="2025-03-27T00:30Z"),
    pd.concat([rows("twice"), rows("twice")[:9]]),
    pd.concat([rows("refined"), rows("refined", 15, start="2025-04-01T00:00Z")]),
    rows("empty", change=lambda kwh: kwh * np.nan),
]
LAYOUTS = {
    "by home": lambda table: [table],
    "by day": lambda table: [own for _, own in table.groupby(table["time"].dt.date)],
    "shuffled": lambda table: [table.sample(frac=1, random_state=0)],
}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parquet_plan, "FEWEST_ROWS", 1)
    monkeypatch.setattr(parquet_plan, "ROWS_IN_A_PART", 1500)


def planned(folder, tables, reading=READING):
    for number, table in enumerate(tables):
        table.to_parquet(folder / f"{number}.parquet", row_group_size=700)
    return parquet_plan.plan_parts(sorted(folder.iterdir()), reading, SETTINGS, Workers(jobs=1))


def assert_read_alike(folder, parts):
    slow = ReadHomes()
    for batch in stream_homes(folder, READING):
        slow.add_batch(batch, SETTINGS)
    found = [part.read() for part in parts]
    points = sorted((point for own in found for point in own.points), key=lambda point: point.home)
    assert sorted(home for own in found for home in own.unread) == sorted(slow.unread)
    for point, expected in zip(points, sorted(slow.points, key=lambda point: point.home), strict=True):
        assert (point.home, point.load.start, point.load.end) == (
            expected.home,
            expected.load.start,
            expected.load.end,
        )
        assert (point.export is None) == (expected.export is None)
        for own, other in [(point.load, expected.load), (point.export, expected.export)][
            : 1 + bool(point.export)
        ]:
            for step in (60, 15):
                steps = (series.in_steps(expected.load.hours, step) for series in (own, other))
                np.testing.assert_allclose(*steps, atol=1e-5, err_msg=point.home)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ordinary_and_odd_homes_read_as_in_a_small_file(tmp_path, layout):
    parts = planned(tmp_path, LAYOUTS[layout](pd.concat([*ORDINARY, *ODD], ignore_index=True)))
    assert len(parts) > 1 or layout != "by home"
    assert_read_alike(tmp_path, parts)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.assign(home=pd.factorize(table["home"])[0] + 1000),
        lambda table: table[table["home"] != "signed"].assign(series="household"),
        lambda table: table.astype({"home": "category", "kwh": "float32"}),
        lambda table: table.assign(time=table["time"].dt.tz_convert("Europe/Berlin").dt.as_unit("ns")),
        lambda table: table.assign(import_kwh=table["kwh"].clip(0), export_kwh=(-table["kwh"]).clip(0)).drop(
            columns="kwh"
        ),
    ],
)
def test_ordinary_homes_need_no_file_reader(tmp_path, monkeypatch, change):
    monkeypatch.delattr(parquet_part, "stream_homes")
    assert_read_alike(tmp_path, planned(tmp_path, [change(pd.concat(ORDINARY, ignore_index=True))]))


@pytest.mark.parametrize(
    ("change", "reading"),
    [
        (lambda table: table.rename(columns={"kwh": "wh"}), READING),
        (lambda table: table.assign(time=table["time"].dt.tz_localize(None)), READING),
        (lambda table: table.assign(quality="A"), READING),
        (lambda table: table.assign(home=table["home"].mask(table.index == 3)), READING),
        (lambda table: table, replace(READING, unit=UnitChoice.WH)),
    ],
)
def test_anything_that_is_not_plain_is_left_to_the_file_reader(tmp_path, change, reading):
    assert planned(tmp_path, [change(ORDINARY[0])], reading) is None


def test_a_file_that_is_damaged_during_the_run_is_named(tmp_path):
    [part] = planned(tmp_path, ORDINARY[:1])
    (tmp_path / "0.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"0\.parquet is damaged"):
        part.read()
