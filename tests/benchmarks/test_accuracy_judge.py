import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy_judge import judge, summary


@pytest.fixture
def judged(tmp_path):
    """Write a simulated set with gaps and a clock change, and forecasts of 30 hours that are a little off."""
    rng, time = np.random.default_rng(0), pd.date_range("2025-10-05", periods=26 * 24, freq="h", tz="UTC")
    light = np.maximum(np.sin((time.hour - 6) * np.pi / 12), 0) * rng.uniform(100, 800, len(time))
    kwh = pd.DataFrame(
        {"household": rng.lognormal(-1, 0.5, len(time)), "solar": light / 200}, time.rename("time")
    )
    kwh["dryer"] = 2.0 * (rng.random(len(time)) < 0.1)
    readings = kwh.melt(var_name="series", value_name="kwh", ignore_index=False).sample(
        frac=0.97, random_state=0
    )
    readings.reset_index().assign(home="a").to_parquet(tmp_path / "load.parquet")
    pd.DataFrame({"time": time, "ghi_wm2": light + rng.uniform(0, 50, len(time))}).to_parquet(
        tmp_path / "weather.parquet"
    )
    (tmp_path / "set.json").write_text('{"timezone": "Europe/Berlin"}')

    kwh["grid"] = kwh["household"] - kwh["solar"]
    days = [kwh[at : at + 30].assign(origin=time[at]) for at in range(9 * 24 + 5, 24 * 24, 24)]
    rows = pd.concat(days).reset_index().melt(["origin", "time"], var_name="series", value_name="p50")
    rows["p50"] += rng.normal(0, 0.2, len(rows))
    rows = rows.assign(home="a", mean=rows["p50"] + 0.05, p10=rows["p50"] - 0.25, p90=rows["p50"] + 0.25)
    rows.to_parquet(tmp_path / "forecasts.parquet")
    return tmp_path, tmp_path / "forecasts.parquet"


def test_forecasts_that_know_the_truth_to_a_fifth_of_a_kwh_win(judged):
    table = summary(judge(*judged)).set_index(["kind", "rival"])
    assert table.loc[("grid", "month_profile"), "rmse"] < 0.5
    assert table.loc[("solar", "scaled_irradiance"), "rmse"] > 1  # That rival knows more still.
    assert table["inside_80"].to_numpy() == pytest.approx(0.79, abs=0.06)


def test_it_agrees_with_the_independent_yardstick(judged, shared):
    command = [sys.executable, shared / "tools" / "yardstick.py", *judged, "--slow", "--json"]
    theirs = pd.read_json(io.BytesIO(subprocess.check_output(command)))
    pd.testing.assert_frame_equal(summary(judge(*judged, slow=True)), theirs, check_dtype=False, atol=1e-3)
