import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.simulation import simulate_panels

START, HOURS = 20_200 * DAY, 24 * DAY
COLUMNS = ["home", "series", "origin", "time", "mean", "p10", "p50", "p90", "mu", "sigma"]
TIMES = pd.date_range(start_of(START), periods=4 * HOURS, freq="15min")
PANELS = simulate_panels(START, HOURS)
SOLAR = pd.Series(PANELS.in_steps(PANELS.hours, 15).ravel(), TIMES)
USE = pd.Series(np.random.default_rng(0).lognormal(-2.3, 0.5, len(TIMES)), TIMES)


@pytest.fixture
def run(cli, tmp_path):
    def run(command, series, *flags):
        parts = [
            pd.DataFrame({"time": kwh.index, "series": name, "kwh": kwh}) for name, kwh in series.items()
        ]
        pd.concat(parts).to_csv(tmp_path / "in.csv", index=False)
        outcome = cli(
            command, tmp_path / "in.csv", "--timezone", "UTC", *flags, "--out", tmp_path / "out.csv"
        )
        assert outcome.code == 0, outcome.err
        return pd.read_csv(tmp_path / "out.csv", parse_dates=["origin", "time"]), outcome

    return run


@pytest.mark.parametrize("step", [15, 30, 60])
@pytest.mark.parametrize(("command", "days"), [(["forecast"], 1), (["backtest", "--last-days", 2], 2)])
def test_the_grid_is_the_household_less_solar_at_every_step(run, command, days, step):
    rows, _ = run(command[0], {"household": USE, "solar": SOLAR}, *command[1:], "--solar", "--step", step)
    assert list(rows) == COLUMNS
    mean = rows.pivot(index="time", columns="series", values="mean")
    assert list(mean.index) == list(
        pd.date_range(mean.index[0], periods=days * 1440 // step, freq=f"{step}min")
    )
    assert mean.grid.to_numpy() == pytest.approx((mean.household - mean.solar).to_numpy(), abs=1e-5)
    assert mean.household.sum() == pytest.approx(days * 96 * USE.mean(), rel=0.1)
    grid = rows[rows.series == "grid"]
    assert grid.p10.min() < 0 < grid.p90.max() and grid[["mu", "sigma"]].isna().all(axis=None)
    assert rows[rows.series != "grid"].notna().all(axis=None)


def test_without_the_flag_a_series_named_solar_stays_an_appliance(run):
    rows, _ = run("forecast", {"household": USE, "solar": SOLAR})
    assert set(rows.series) == {"household", "solar"} and rows[rows.series == "solar"].p_on.notna().all()


def test_solar_alone_needs_no_flag_and_says_what_would_narrow_its_range(run):
    rows, outcome = run("forecast", {"solar": SOLAR})
    assert (list(rows), set(rows.series)) == (COLUMNS, {"solar"})
    assert rows.p90[0] == 0 and "Give --weather" in outcome.err


def test_the_flag_without_solar_is_noted(run):
    rows, outcome = run("forecast", {"household": USE}, "--solar")
    assert set(rows.series) == {"household"} and "no solar" in outcome.err


def test_an_inverter_that_falls_silent_at_dusk_is_forecast_from_the_households_last_hour(run, tmp_path):
    series = {"household": USE, "solar": SOLAR[SOLAR > 0]}
    rows, _ = run("forecast", series, "--solar", "--step", 30, "--plot", tmp_path / "plot.png")
    assert set(rows.origin) == {start_of(START + HOURS)} and rows.series.nunique() == 3
    assert (tmp_path / "plot.png").stat().st_size > 10_000


def test_hourly_readings_give_quarter_hours_with_a_note(run):
    rows, outcome = run("backtest", {"household": USE.resample("h").sum()}, "--step", 15, "--last-days", 1)
    assert len(rows) == 96 and "general spread" in outcome.err and "no 15-minute readings" in outcome.out


def test_a_backtest_scores_each_kind_beside_the_baselines(run):
    _, outcome = run(
        "backtest", {"household": USE, "solar": SOLAR}, "--solar", "--step", 15, "--last-days", 3
    )
    table = [line.split() for line in outcome.out.splitlines() if line.endswith("%")]
    pinball = {(kind, method): float(figures[3]) for kind, method, *figures in table}
    assert len(pinball) == 12
    assert pinball["grid", "month-profile"] == pytest.approx(pinball["grid", "default"], rel=0.5)
