import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.formats import parquet
from hems_forecast.sources.files.loads import read_loads, stream_homes
from hems_forecast.sources.files.series import spool
from hems_forecast.sources.files.settings import ReadSettings
from tests.meter_files import Home

HOME = Home()
SETTINGS = ReadSettings(timezone=HOME.timezone)


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", 200)
    monkeypatch.setattr(parquet, "_CHUNK_CELLS", 1200)


def portfolio():
    rows = [
        (f"{home:03}", name, slot.utc, slot.kwh * home)
        for home in range(1, 8)
        for name in ("household", "dryer")
        for slot in HOME.slots()
    ]
    return pd.DataFrame(rows, columns=["home", "series", "time", "kwh"])


@pytest.mark.parametrize("order", ["home", "time", "series", "kwh"])
def test_homes_come_whole_whatever_the_order_of_rows(write, little_memory, order):
    path = write(portfolio().sort_values(order, kind="stable").to_parquet(index=False))
    batches = list(stream_homes(path, SETTINGS, 3))
    assert [len({series.home for series in batch.series}) for batch in batches] == [3, 3, 1]
    assert [len(batch.series) for batch in batches] == [6, 6, 2]
    for series in (series for batch in batches for series in batch.series):
        HOME.check(series, series.name, int(series.home))


def test_a_folder_joins_files_and_reports_the_bad(write, tmp_path):
    table = portfolio()
    early = table["time"] < "2025-10-26"
    write(table[early].to_parquet(index=True), "early.parquet")
    write(table[~early].to_csv(index=False) + "blank,household,2025-10-26T00:00Z,", "later/late.csv")
    write(HOME.csv("Zeit;Wh", "{s.start:%d.%m.%Y %R};{s.wh}"), "0001.csv")
    write("Please log in.", "broken.csv")
    write(HOME.csv("time,temp_c", "{s.iso},3"), "weather.csv")
    customers = write("home,joined,size\n001,2025-01-01,80", "customers.csv")
    [batch] = stream_homes(tmp_path, SETTINGS, skip=[customers])
    assert not batch.notes
    assert len(batch.series) == 15
    for series in batch.series:
        HOME.check(series, series.name, int(series.home))
    assert [(problem.file, problem.home) for problem in batch.problems] == [
        ("broken.csv", None),
        ("late.csv", "blank"),
    ]


def test_nothing_readable_is_refused(tmp_path):
    for path, cause in ((tmp_path, "holds no meter files"), (tmp_path / "absent.csv", "no such file")):
        with pytest.raises(InputError, match=cause):
            list(stream_homes(path, SETTINGS))


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("column", ["W", "Wh", "counter Wh"])
def test_a_load_too_long_for_memory_is_read_in_windows(write, little_memory, column, backwards):
    times = pd.date_range(HOME.start, periods=len(HOME.quarters) * 15 + 1, freq="min").tz_convert(
        HOME.timezone
    )
    wh = np.append(np.repeat(HOME.quarters, 15) * 1000 / 15, 0)
    values = {"W": wh * 60, "Wh": wh, "counter Wh": wh.cumsum() - wh}[column]
    frame = pd.DataFrame({"time": times.tz_localize(None), column: values})
    HOME.check(read_loads(write(frame[:: -1 if backwards else 1].to_parquet()), SETTINGS).series[0])


def test_too_many_readings_a_day_are_refused(write, little_memory, monkeypatch):
    monkeypatch.setattr(limits, "READINGS_A_DAY", 90)
    with pytest.raises(InputError, match="readings of one load in a day"):
        read_loads(write(HOME.csv("time,kwh", "{s.iso},{s.kwh}", 15)), SETTINGS)


def test_real_homes_are_read_as_they_are(shared):
    path = shared / "data" / "switzerland" / "load.parquet"
    table = pd.read_parquet(path).astype({"kwh": float})
    totals = {
        series.home: np.nansum(series.as_metered().kwh) for series in read_loads(path, ReadSettings()).series
    }
    assert totals == pytest.approx(table.groupby("home")["kwh"].sum().to_dict())


def test_real_power_readings_give_the_publishers_hours(shared):
    raw, hourly = (
        read_loads(shared / "data" / "plegma" / name, ReadSettings())
        for name in ("raw.parquet", "load.parquet")
    )
    for ours, theirs in zip(raw.series, hourly.series, strict=True):
        assert (ours.name, ours.start) == (theirs.name, theirs.start)
        np.testing.assert_allclose(ours.kwh, theirs.kwh, atol=1e-5)


def test_a_column_for_each_customer(write):
    [batch] = stream_homes(write(HOME.csv("time,MAC01,0042", "{s.iso},{s.kwh},{s.kwh}")), SETTINGS)
    assert [series.home for series in batch.series] == ["MAC01", "0042"]
    HOME.check(batch.series[1])
