"""These tests run the analyst's morning through the command line, with the clock set."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hems_forecast.cli.portfolio import runs, unattended
from hems_forecast.core.hours import start_of
from hems_forecast.portfolio.forecast_file import moments
from tests.portfolio.crowd import crowd, write_readings

HOMES, SITE, _ = crowd(10, 17)
END = HOMES[0].end  # This is the midnight that begins 2025-01-30.
QUICK = "--timezone", "Europe/Berlin", "--model", "week-mean"


@pytest.fixture
def morning(cli, tmp_path, monkeypatch):
    def run(*options, homes=HOMES, weather_end=END + 48, now=END + 9):
        monkeypatch.setattr(runs, "_now", lambda: start_of(now))
        hours = np.arange(HOMES[0].start, weather_end)
        weather = tmp_path / "weather.csv"
        pd.DataFrame({"time": moments(hours), "temp_c": SITE.weather.at(hours)}).to_csv(weather, index=False)
        readings = write_readings(homes, tmp_path / "readings.parquet")
        return cli("portfolio", "forecast", readings, *QUICK, "--weather", weather, *options)

    return run


def test_tomorrow_is_by_the_clock_and_the_age_of_the_readings_is_said(morning):
    done = morning("--day", "tomorrow", "--strict")
    assert (done.code, "Warning" in done.err) == (0, False)
    assert "Fri 2025-01-31" in done.out
    assert "up to Thu 2025-01-30 00:00: 9 hours ago, and 24 hours before the day" in done.err
    assert "has begun: for the next one give --day tomorrow" in morning().err


@pytest.mark.parametrize(
    ("trouble", "says"),
    [
        ({"homes": [home.before(END - 48) for home in HOMES]}, "over 48 hours old"),
        ({"homes": [*(home.before(END - 48) for home in HOMES[:2]), *HOMES[2:]]}, "2 of 10 homes"),
        ({"weather_end": END + 42}, "No temperature is known for 6 of the day's hours"),
    ],
)
def test_trouble_is_a_warning_and_with_strict_a_failure_that_writes_nothing(morning, tmp_path, trouble, says):
    out, report = tmp_path / "f.csv", tmp_path / "r.html"
    failed = morning("--day", "tomorrow", "--strict", "--out", out, "--report", report, **trouble)
    assert (failed.code, says in failed.err, out.exists(), report.exists()) == (2, True, False, False)
    warned = morning("--day", "tomorrow", "--out", out, **trouble)
    assert (warned.code, says in warned.err, out.exists()) == (0, True, True)


def test_the_limits_can_be_raised(morning):
    late = [*(home.before(END - 96) for home in HOMES[:2]), *(home.before(END - 48) for home in HOMES[2:])]
    limits = "--max-age-hours", "60", "--max-absent-percent", "25"
    assert morning("--day", "tomorrow", "--strict", *limits, homes=late).code == 0


def test_a_run_that_fails_late_leaves_both_earlier_files_alone(morning, tmp_path, monkeypatch):
    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    out, report = tmp_path / "f.json", tmp_path / "r.html"
    for path in (out, report):
        path.write_text("yesterday's")
    monkeypatch.setattr(pd.DataFrame, "to_json", disk_full)
    assert morning("--out", out, "--report", report).code == 2
    assert [path.read_text() for path in (out, report)] == ["yesterday's"] * 2
    assert not list(tmp_path.glob(".*"))


def test_a_stalled_meter_is_counted_and_does_not_lower_the_forecast(morning, tmp_path):
    stalled = [replace(home, kwh=np.where(home.hours < END - 72, home.kwh, 0)) for home in HOMES[:4]]
    morning("--out", tmp_path / "sound.csv")
    done = morning("--out", tmp_path / "stalled.csv", homes=[*stalled, *HOMES[4:]])
    sound, mended = (pd.read_csv(tmp_path / name)["mean"].iloc[-1] for name in ("sound.csv", "stalled.csv"))
    assert mended == pytest.approx(sound, rel=0.1)  # Four of the ten homes have lost their last three days.
    assert "4 homes with hours that look like a meter's fault" in done.err


def test_progress_goes_to_a_log(morning, monkeypatch):
    monkeypatch.setattr(unattended, "_LOG_SECONDS", 0)
    log = morning().err
    assert "Reading: 10 homes" in log
    assert "Forecasting: 100%" in log


def test_quarter_hours_quantiles_and_labels_as_typed(morning, tmp_path):
    labels = ["NA", "1.1", "1.10", "no", "No"]
    rows = "".join(f"{home.home},{label}\n" for home, label in zip(HOMES, labels * 2, strict=True))
    (tmp_path / "homes.csv").write_text(f"home,Price Area\n{rows}")
    groups = "--homes", tmp_path / "homes.csv", "--group-by", "price area"
    morning(*groups, "--step", "15", "--quantile", "0.35", "--out", tmp_path / "f.csv")
    table = pd.read_csv(tmp_path / "f.csv", dtype={"group": str}, keep_default_na=False)
    assert list(table) == ["origin", "time", "hours", "mean", "p10", "p50", "p90", "p35", "group"]
    assert set(table["group"]) == {"total", *labels}
    assert table["hours"][:97].tolist() == [0.25] * 96 + [24]
    assert table["p35"].between(table["p10"], table["p50"], inclusive="neither").all()
    assert "out of range" in morning("--quantile", "35").err


def test_a_region_without_weather_is_named(cli, tmp_path):
    hours = np.arange(HOMES[0].start, END + 24)
    weather = {"area": "NA", "time": moments(hours), "temp_c": SITE.weather.at(hours)}
    pd.DataFrame(weather).to_csv(tmp_path / "weather.csv", index=False)
    (tmp_path / "homes.csv").write_text("home,area\nh0,NA\nh1,EU\n")
    files = "--homes", tmp_path / "homes.csv", "--weather", tmp_path / "weather.csv", "--weather-by", "area"
    done = cli("portfolio", "forecast", write_readings(HOMES, tmp_path / "r.parquet"), *QUICK, *files)
    assert "no rows for EU," in done.err
    assert "No temperature" not in done.err


@pytest.mark.parametrize("layout", ["registers", "signed"])
def test_export_is_subtracted_with_net_and_pointed_out_without(cli, tmp_path, layout):
    table = pd.read_parquet(write_readings(HOMES, tmp_path / "r.parquet"))
    net = table.pop("kwh") - 5 * table["time"].dt.hour.between(10, 13)
    columns = (
        {"import_kwh": net.clip(0), "export_kwh": (-net).clip(0)} if layout == "registers" else {"kwh": net}
    )
    table.assign(**columns).to_parquet(tmp_path / "r.parquet")
    arguments = "portfolio", "forecast", tmp_path / "r.parquet", *QUICK, "--out", tmp_path / "f.csv"
    assert "NOT subtracted" in cli(*arguments).err
    assert pd.read_csv(tmp_path / "f.csv")["p10"].min() >= 0
    assert "NOT subtracted" not in cli(*arguments, "--net").err
    assert pd.read_csv(tmp_path / "f.csv")["mean"][12] == pytest.approx(-45, abs=3)


def test_issued_forecasts_are_scored_by_lead_time(morning, cli, tmp_path):
    issued = tmp_path / "issued"
    issued.mkdir()
    (issued / "notes.csv").write_text("no forecast")
    for end in (END - 72, END - 48):
        homes = [home.before(end) for home in HOMES]
        morning("--day", "tomorrow", "--out", issued / f"{end}.csv", homes=homes, now=end + 9)
    files = "--out", issued / "today.csv", "--report", tmp_path / "r.html"
    done = morning("--day", "tomorrow", "--issued", issued, *files)
    mean = np.concatenate([pd.read_csv(issued / f"{end}.csv")["mean"][:24] for end in (END - 72, END - 48)])
    actual = sum(home.kwh[-48:] for home in HOMES)
    early = f"{np.abs(mean - actual).reshape(2, 24)[:, :12].mean():.2f}"
    assert f"Hours, 24 to 36 h ahead 24 {early}" in " ".join(done.out.split())
    assert f"<td>Hours, 24 to 36 h ahead</td><td>24</td><td>{early}</td>" in (tmp_path / "r.html").read_text()
    assert "notes.csv" in done.err

    arguments = "portfolio", "score", tmp_path / "readings.parquet", "--issued", issued
    assert "Whole days" in cli(*arguments, *QUICK[:2], "--out", tmp_path / "scored.csv").out
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "scored.csv").query("hours == 1")["actual"], actual, atol=1e-5
    )
    assert "give their --timezone" in cli(*arguments).err
