from dataclasses import replace

import pandas as pd
import pytest

from hems_forecast.core.hours import start_of
from tests.loads import dryer, evening_home, write_csv

COLUMNS = ["home", "series", "origin", "time", "mean", "p10", "p50", "p90", "mu", "sigma"]
PLACE = ["--timezone", "Europe/Berlin", "--country", "DE"]


@pytest.fixture
def readings(tmp_path):
    return write_csv(tmp_path / "readings.csv", evening_home(45), replace(dryer(45), name="[red]$dryer_$"))


@pytest.mark.parametrize(
    ("ending", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet), ("json", pd.read_json)]
)
def test_forecast_writes_the_hours_after_the_last_reading(cli, readings, tmp_path, ending, read):
    outcome = cli("forecast", readings, *PLACE, "--hours", 48, "--out", tmp_path / f"out.{ending}")
    rows = read(tmp_path / f"out.{ending}")
    assert list(rows) == [*COLUMNS, "p_on"]
    home = rows[rows.series == "household"]
    hours = pd.date_range(start_of(evening_home(45).end), periods=48, freq="h")
    assert list(pd.to_datetime(home.time, utc=True)) == list(hours)
    assert set(pd.to_datetime(rows.origin, utc=True)) == {hours[0]}
    assert home["mean"].argmax() % 24 in (18, 19, 20)
    assert "[red]$dryer_$" in outcome.out


def test_forecast_draws_a_plot(cli, readings, tmp_path):
    assert cli("forecast", readings, *PLACE, "--plot", tmp_path / "plot.png").code == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_backtest_writes_a_forecast_a_day_and_prints_the_baselines(cli, tmp_path):
    readings = write_csv(tmp_path / "readings.csv", evening_home(45))
    outcome = cli(
        "backtest", readings, *PLACE, "--at", "09:00", "--last-days", 10, "--out", tmp_path / "out.parquet"
    )
    rows = pd.read_parquet(tmp_path / "out.parquet")
    assert (list(rows), len(rows)) == (COLUMNS, 240)
    assert set(rows.origin.dt.tz_convert("Europe/Berlin").dt.hour) == {9}
    assert all(name in outcome.out for name in ("default", "yesterday", "week-mean", "month-profile"))


def test_backtest_can_personalise(cli, readings):
    outcome = cli("backtest", readings, *PLACE, "--last-days", 2, "--personalise")
    assert (outcome.code, "default" in outcome.out) == (0, True)


def test_predictability_gives_each_series_a_sentence(cli, readings, tmp_path):
    outcome = cli("predictability", readings, *PLACE, "--out", tmp_path / "out.csv")
    assert "household: Usually within" in outcome.out
    assert sorted(pd.read_csv(tmp_path / "out.csv").grade) == ["good", "poor"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["backtest", "--at", "25:00"], "write it as 09:00"),
        (["backtest", "--warmup-days", "99"], "fewer --warmup-days"),
        (["backtest", "--model", "yesterdy"], "did you mean yesterday"),
        (["backtest", "--model", "yesterday", "--personalise"], "leave out --model"),
        (["forecast", "--out", "out.txt"], "end its name in"),
        (["forecast", "--timezone", "Berlin"], "Europe/Berlin"),
        (["forecast", "--hours", "49"], "--hours"),
    ],
)
def test_a_mistake_exits_with_2_and_the_fix(cli, readings, arguments, message):
    outcome = cli(arguments[0], readings, *arguments[1:])
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
