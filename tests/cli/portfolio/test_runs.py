import pandas as pd
import pytest

from tests.portfolio.crowd import crowd, write_readings

HOMES, _, PROPERTIES = crowd(12, 17)
COLUMNS = ["origin", "time", "hours", "mean", "p10", "p50", "p90"]
QUICK = "--timezone", "Europe/Berlin", "--model", "week-mean"


@pytest.fixture
def readings(tmp_path):
    return write_readings(HOMES, tmp_path / "readings.parquet")


def test_forecast_writes_the_hours_and_the_total_of_the_next_local_day(cli, readings, tmp_path):
    done = cli("portfolio", "forecast", readings, "--timezone", "Europe/Berlin", "--out", tmp_path / "f.csv")
    table = pd.read_csv(tmp_path / "f.csv")
    assert list(table) == COLUMNS
    assert table["hours"].tolist() == [1] * 24 + [24]
    assert table["time"].iloc[0] == table["time"].iloc[-1] == "2025-01-29T23:00:00+00:00"
    assert table["mean"].iloc[-1] == pytest.approx(sum(home.kwh[-168:].sum() for home in HOMES) / 7, rel=0.15)
    assert "Thu 2025-01-30, 12 homes" in done.out
    assert "--weather" in done.err


def test_backtest_from_the_morning_before_adds_what_happened(cli, readings, tmp_path):
    out, report = tmp_path / "b.parquet", tmp_path / "b.html"
    done = cli("portfolio", "backtest", readings, *QUICK, "--at", "9:00", "--out", out, "--report", report)
    table = pd.read_parquet(out)
    assert list(table) == [*COLUMNS, "actual"]
    days = table[table["hours"] > 1]
    assert (days["time"] - days["origin"]).tolist() == [pd.Timedelta(hours=15)] * 2
    assert days["actual"].iloc[-1] == pytest.approx(sum(home.kwh[-24:].sum() for home in HOMES))
    assert "48 hours" in done.out
    assert "48 hours" in report.read_text()


def test_a_folder_with_a_broken_file_is_forecast_and_names_stay_text(cli, tmp_path):
    folder = tmp_path / "meters"
    folder.mkdir()
    write_readings(HOMES[:6], folder / "a.parquet")
    write_readings([HOMES[6].before(HOMES[6].end - 60), *HOMES[7:]], folder / "b.parquet")
    (folder / "c.csv").write_text("nothing of use")
    PROPERTIES.assign(area="<script>[/b]").to_csv(tmp_path / "homes.csv", index_label="home")
    members = "--homes", tmp_path / "homes.csv", "--group-by", "area"
    done = cli("portfolio", "forecast", folder, *QUICK, *members, "--report", tmp_path / "r.html")
    assert "12 homes" in done.out
    assert "<script>[/b]" in done.out
    assert "1 home stale" in done.err
    assert "c.csv" in done.err
    page = (tmp_path / "r.html").read_text()
    assert "<script>" not in page
    assert all(
        words in page for words in ("&lt;script&gt;", "stale", "c.csv", "Against yesterday", "cluster2")
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("backtest", "--warmup-days", "30"), "lower --warmup-days"),
        (("backtest", "--at", "25:00"), "not a time of day"),
        (("forecast", "--group-by", "area"), "add --homes"),
        (("forecast", "--model", "pretraind"), "pretrained"),
        (("forecast", "--report", "r.pdf"), ".html"),
        (("forecast", "--day", "0001-01-01"), "--day after 2025-01-12"),
    ],
)
def test_a_mistake_gets_one_sentence(cli, readings, arguments, words):
    done = cli("portfolio", *arguments, readings)
    assert done.code == 2
    assert words in done.err


def test_the_readings_are_never_overwritten(cli, readings):
    assert cli("portfolio", "forecast", readings, "--out", readings).code == 2
    assert "kwh" in pd.read_parquet(readings)


def test_in_the_meter_folder_only_an_earlier_forecast_is_overwritten(cli, readings, tmp_path):
    assert "is no forecast" in cli("portfolio", "forecast", tmp_path, *QUICK, "--out", readings).err
    PROPERTIES.to_csv(tmp_path / "customers.csv", index_label="home")
    files = "--homes", tmp_path / "customers.csv", "--out", tmp_path / "tomorrow.csv"
    arguments = "portfolio", "forecast", tmp_path, *QUICK, *files
    first, again = cli(*arguments), cli(*arguments)
    assert "12 homes" in first.out
    assert (again.out, again.err) == (first.out, first.err)


def test_a_run_without_a_time_zone_says_that_its_days_are_in_utc(cli, readings):
    assert "midnight UTC" in cli("portfolio", "forecast", readings, "--model", "week-mean").err


def test_the_demo_leaves_a_forecast_and_a_report_and_overwrites_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("hems_forecast.cli.portfolio.runs._DEMO_HOMES", 30)
    monkeypatch.setattr("hems_forecast.cli.portfolio.runs._DEMO_DAYS", 12)
    assert "30 homes" in cli("portfolio", "demo", tmp_path).out
    assert set(pd.read_csv(tmp_path / "forecast.csv")["group"]) == {"total", "north", "south", "west"}
    assert "These homes are simulated" in (tmp_path / "report.html").read_text()
    assert "not empty" in cli("portfolio", "demo", tmp_path).err


def test_newcomers_compares_the_classifiers(cli, readings, tmp_path, monkeypatch):
    monkeypatch.setattr("hems_forecast.cli.portfolio.newcomers._TEST_DAYS", 1)
    PROPERTIES.to_csv(tmp_path / "homes.csv", index_label="home")
    done = cli("portfolio", "newcomers", readings, "--homes", tmp_path / "homes.csv", "--draws", "1")
    rows = {line.split()[0]: line.split()[-3] for line in done.out.splitlines() if line.strip().endswith("%")}
    assert all(0 < float(rows[name]) < 1 for name in ("lda", "knn", "qda", "svm", "forest", "kde"))
