"""Run `backtest` with --solar or --step on the test homes, and judge it against the rivals.

python -m benchmarks.whole_home [weather] [grid] [quarters] [--quick] [--development] [--homes N] [--keep DIR]

--development takes the homes that constants were chosen on. Only those may guide a change.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.accuracy_judge import judge, summary
from benchmarks.accuracy_rivals import LEVELS
from benchmarks.held_out import DATA, GROUPS
from hems_forecast.forecasting.scores import pinball


def run_backtest(name: str, file: str, flags: list[str], options: argparse.Namespace) -> Path:
    """Run the command as a user would, on one set's test homes, and give the path of its forecasts."""
    folder, about = DATA / name, json.loads((DATA / name / "set.json").read_text())
    rows = pd.read_parquet(folder / file)
    homes = sorted(rows["home"].unique())
    tests = homes if about["test_homes"] == "all" else about["test_homes"]
    homes = [home for home in homes if (home in tests) != options.development]
    homes = homes[:: -(-len(homes) // options.homes)] if options.homes else homes
    readings, out = options.keep / "readings.parquet", options.keep / f"{name}.parquet"
    rows[rows["home"].isin(homes)].to_parquet(readings)
    command = [sys.executable, "-m", "hems_forecast", "backtest", str(readings), "--out", str(out), *flags]
    command += ["--timezone", about["timezone"], "--country", about["country"]]
    if (folder / "weather.parquet").exists():
        command += ["--weather", str(folder / "weather.parquet")]
    subprocess.run(command, check=True, capture_output=True)
    return out


def weather(options: argparse.Namespace) -> pd.DataFrame:
    """Judge solar with a real weather forecast, which is issued in time for 10:00."""
    name = "gefcom-1" if options.development else "gefcom-2"
    out = run_backtest(name, "load.parquet", ["--at", "10:00"], options)
    return summary(judge(DATA / name, out, not options.quick, options.keep / "rivals"))


def grid(options: argparse.Namespace) -> pd.DataFrame:
    """Judge solar without a weather forecast, and the grid."""
    results = []
    for name in GROUPS["sundance"]:
        out = run_backtest(name, "load.parquet", ["--solar"], options)
        pd.read_parquet(out).query("series != 'household'").to_parquet(out)
        results.append(judge(DATA / name, out, not options.quick, options.keep / "rivals"))
    return summary(pd.concat(results))


def quarters(options: argparse.Namespace) -> pd.DataFrame:
    """Judge a household's steps against each step's own 7-day and 30-day profile."""
    name, step = ("london", "30") if options.development else ("switzerland", "15")
    forecasts = pd.read_parquet(run_backtest(name, "fine.parquet", ["--step", step], options))
    readings = pd.read_parquet(DATA / name / "fine.parquet").groupby("home", observed=True)
    zone = json.loads((DATA / name / "set.json").read_text())["timezone"]
    results = []
    for home, own in forecasts.groupby("home", observed=True):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Some steps have no past.
            results += _step_ratios(own, readings.get_group(home), zone)
    return summary(pd.DataFrame(results))


def _step_ratios(forecasts: pd.DataFrame, readings: pd.DataFrame, zone: str) -> list[dict[str, object]]:
    measured, times = (
        rows["time"].dt.tz_convert(zone).dt.tz_localize(None) for rows in (readings, forecasts)
    )
    kwh = readings["kwh"].astype(float).groupby(measured).mean()
    days = np.array([kwh.reindex(times - pd.Timedelta(days=age)).to_numpy() for age in range(31)])
    known = np.isfinite(days[0]) & np.isfinite(days[1:8]).any(axis=0)
    if known.sum() < 96:
        return []
    actual, month, week = days[0, known], days[1:, known], days[1:8, known]
    week_band = np.nanmean(week, 0)[:, None] + np.nanstd(week, 0)[:, None] * ndtri(LEVELS)
    rivals = {
        "week_mean": (np.nanmean(week, 0), week_band.clip(0)),
        "month_profile": (np.nanmean(month, 0), pd.DataFrame(month).quantile(LEVELS).to_numpy().T),
    }

    def errors(mean: np.ndarray, band: np.ndarray) -> np.ndarray:
        miss = actual[:, None] - band
        rmse = np.sqrt(np.mean((actual - mean) ** 2))
        return np.array([np.abs(miss[:, 1]).mean(), rmse, pinball(miss, LEVELS).mean()]) + 1e-6

    band = forecasts[["p10", "p50", "p90"]].to_numpy()[known]
    ours = errors(forecasts["mean"].to_numpy()[known], band)
    row = {"kind": "household", "inside_80": np.mean((band[:, 0] <= actual) & (actual <= band[:, 2]))}
    return [
        row | {"rival": name} | dict(zip(("mae", "rmse", "pinball"), ours / errors(*rival), strict=True))
        for name, rival in rivals.items()
    ]


def main() -> None:
    parts = {part.__name__: part for part in (weather, grid, quarters)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--quick", action="store_true", help="leave out the two fitted rivals")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--homes", type=int, help="take at most this many homes of each set")
    parser.add_argument("--keep", type=Path, help="a folder for the forecasts and the fitted rivals' answers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.keep = options.keep or Path(scratch)
        options.keep.mkdir(exist_ok=True)
        for name in options.parts:
            print(f"\n{name}\n{parts[name](options).to_string(index=False)}", flush=True)


if __name__ == "__main__":
    main()
