import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.methods.catalog import METHODS, choice_named
from hems_forecast.methods.comparison.trials import Contest, enter
from hems_forecast.methods.zharova_scherz.feature_groups import GROUPS
from tests.methods.loads import BERLIN, daily_wave

HOSTILE = "<script>[bold]x"


def write(path, *loads):
    tables = [
        pd.DataFrame(
            {
                "home": load.home,
                "series": load.name,
                "time": pd.to_datetime(load.hours, unit="h", utc=True),
                "kwh": load.kwh,
            }
        )
        for load in loads
    ]
    pd.concat(tables).to_csv(path, index=False)
    return path


@pytest.fixture
def readings(tmp_path):
    return write(tmp_path / "home.csv", daily_wave(24, 0.1), daily_wave(24, 0.1, name=HOSTILE, seed=1))


@pytest.fixture
def in_one_process(monkeypatch):
    """Starting a process for each method would take most of a test's time."""
    monkeypatch.setattr(
        "hems_forecast.methods.comparison.trials.ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1)
    )


def test_the_list_needs_no_input_and_names_everything(cli):
    result = cli("compare", "--list")
    assert result.code == 0
    assert all(name in result.out for name in (*METHODS, *GROUPS))


def test_methods_are_ranked_in_the_terminal_a_table_and_a_page(cli, readings, tmp_path):
    pytest.importorskip("matplotlib")
    table, page = tmp_path / "ranks.csv", tmp_path / "ranks.html"

    result = cli("compare", readings, "--methods", "Yesterday, week-mean", "--out", table, "--out", page)

    assert result.code == 0, result.err
    assert "week-mean has the lowest MAE, by more than chance." in result.out
    assert HOSTILE in result.out
    rows = pd.read_csv(table).query("series == 'household'")
    assert rows["method"].tolist() == ["week-mean", "yesterday"]
    assert rows["hours"].nunique() == 1
    # On a wave with noise, the median of seven days errs by about 1.1 sigma, and yesterday by 1.41.
    assert rows["mase"].tolist() == pytest.approx([0.78, 1], abs=0.08)
    assert sys.platform != "linux" or rows["peak_mb"].between(20, 300).all()
    html = page.read_text()
    assert html.count("data:image/png") == 2 and "All series" in html
    assert "<script>" not in html and "&lt;script&gt;" in html


@pytest.mark.usefixtures("in_one_process")
def test_feature_groups_are_ranked_and_those_without_data_explained(cli, readings, tmp_path):
    out = tmp_path / "groups.json"
    result = cli("compare", readings, "--features", "--series", "household", "--out", out)
    rows = pd.read_json(out)
    assert len(rows) == len(GROUPS) - 2 and {"msvr+appliances", "msvr+date-time"} < set(rows["method"])
    assert (rows["training_s"] > 0).all() and set(rows["series"]) == {"household"}
    assert "Left out: The feature group weather needs past temperatures" in result.err


@pytest.mark.usefixtures("in_one_process")
def test_short_and_idle_series_do_not_stop_the_rest(cli, tmp_path):
    idle = replace(daily_wave(8, name="idle"), kwh=np.zeros(8 * 24))
    path = write(tmp_path / "home.csv", daily_wave(8, 0.1), idle, daily_wave(2, name="new"))
    result = cli("compare", path, "--warmup-days", 4)
    assert result.code == 0 and "idle (" in result.out and "household (" in result.out
    assert "msvr needs 10 days" in result.err and "'new' of 'home' has no readings to test on" in result.err


@pytest.mark.usefixtures("in_one_process")
def test_the_total_of_four_homes_errs_twice_as_much_as_one(cli, tmp_path):
    homes = [replace(daily_wave(24, 0.1, seed=seed), home=f"h{seed}") for seed in range(4)]
    out = tmp_path / "total.csv"
    cli("compare", write(tmp_path / "homes.csv", *homes), "--total", "--methods", "yesterday", "--out", out)
    (row,) = pd.read_csv(out).itertuples()
    assert row.home == "total of 4 homes" and row.rmse == pytest.approx(2 * 0.141, rel=0.1)


@pytest.mark.usefixtures("in_one_process")
def test_a_method_that_breaks_does_not_stop_the_rest(cli, readings, monkeypatch):
    monkeypatch.setattr("hems_forecast.methods.zharova_scherz.msvr.solve_msvr", lambda *_: 1 / 0)
    result = cli("compare", readings, "--methods", "msvr,yesterday")
    assert result.code == 0 and "Only yesterday ran" in result.out
    assert "Left out: msvr failed on 'household'" in result.err


def test_a_worker_that_dies_is_reported():
    class Dies:
        name = "lstm"

        def require_installed(self):
            pass

        def __reduce__(self):
            return os._exit, (1,)

    contest = Contest([daily_wave(3)], [], BERLIN, Plan(warmup_days=2))
    assert "lstm died" in enter(Dies(), contest).trials[0]


def test_a_method_without_its_extra_is_left_out_of_all(monkeypatch):
    monkeypatch.setattr("hems_forecast.core.errors.find_spec", lambda _: None)
    entry = enter(choice_named("lstm"), Contest([daily_wave(3)], [], BERLIN, Plan()))
    assert "pip install '.[train]'" in entry.trials[0]


@pytest.mark.usefixtures("in_one_process")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--methods", "mvsr"], "did you mean msvr"),
        (["--methods", "default", "--features"], "--features needs"),
        (["--series", "oven"], "no series or home 'oven'"),
        (["--total"], "two homes or more"),
        (["--out", "ranks.txt"], "end its name in"),
        (["--out", "home.csv"], "would overwrite an input"),
        (["--warmup-days", "40"], "fewer --warmup-days"),
        (["--methods", "msvr", "--warmup-days", "3"], "msvr needs 10 days"),
    ],
)
def test_a_mistake_gets_one_sentence(cli, readings, monkeypatch, arguments, message):
    monkeypatch.chdir(readings.parent)
    result = cli("compare", readings, *arguments)
    assert result.code == 2 and message in result.err.splitlines()[-1]
