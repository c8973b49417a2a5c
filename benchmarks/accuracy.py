"""Run the `backtest` command on the test homes, and judge its forecasts against the rivals.

python -m benchmarks.accuracy [--quick] [--cache FOLDER] [--only GROUP] [backtest options]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy_judge import judge, summary
from benchmarks.held_out import DATA, GROUPS, HeldOut, held_out_sets
from hems_forecast.core.forecast import ON_KWH
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.evaluation.backtest import backtest


def run_backtest(tests: HeldOut, folder: Path, options: list[str]) -> Path:
    """Run the command as a user would, on the whole of each test home; keep the series under test."""
    source, calendar = DATA / tests.name, tests.site.calendar
    rows = pd.read_parquet(source / "load.parquet")
    readings, out = folder / "readings.parquet", folder / f"{tests.name}.parquet"
    under_test = pd.MultiIndex.from_tuples([(load.home, load.name) for load in tests.series])
    rows[pd.MultiIndex.from_frame(rows[["home", "series"]]).isin(under_test)].to_parquet(readings)
    command = [sys.executable, "-m", "hems_forecast", "backtest", str(readings), "--out", str(out), *options]
    command += ["--timezone", calendar.timezone, "--country", str(calendar.country)]
    if (source / "weather.parquet").exists():
        command += ["--weather", str(source / "weather.parquet")]
    if tests.plan.last_days and "--last-days" not in options:
        command += ["--last-days", str(tests.plan.last_days)]
    subprocess.run(command, check=True, capture_output=True)
    return out


def brier_ratios(tests: HeldOut, forecasts: Path) -> list[float]:
    """For each appliance, give the Brier score of `p_on` over that of the 30-day frequency."""
    ours, ratios = pd.read_parquet(forecasts).groupby(["home", "series"]), []
    for load in tests.series:
        p_on = ours.get_group((load.home, load.name))["p_on"].to_numpy()
        rival = backtest(MONTH_PROFILE, load, tests.site, tests.plan)
        actual, frequency = (values.ravel()[-len(p_on) :] for values in (rival.actual, rival.forecast.p_on))
        known = ~np.isnan(actual)
        own, other = (np.mean((chance - (actual > ON_KWH))[known] ** 2) for chance in (p_on, frequency))
        ratios.append((own + 1e-4) / (other + 1e-4))
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the two fitted rivals")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fitted rivals' answers")
    parser.add_argument("--only", choices=GROUPS, action="append")
    arguments, options = parser.parse_known_args()
    for group in arguments.only or GROUPS:
        with tempfile.TemporaryDirectory() as folder:
            outputs = [(tests, run_backtest(tests, Path(folder), options)) for tests in held_out_sets(group)]
            results = [
                judge(DATA / tests.name, out, not arguments.quick, arguments.cache) for tests, out in outputs
            ]
            table = summary(pd.concat(results)).drop(columns="kind")
            print(f"\n{group}\n{table.to_string(index=False)}", flush=True)
            if group == "appliances":
                ratios = np.concatenate([brier_ratios(tests, out) for tests, out in outputs])
                typical, no_worse = np.exp(np.log(ratios).mean()), np.mean(ratios <= 1.005)
                print(f"Brier ratio {typical:.3f}; no worse on {no_worse:.0%} of the series")


if __name__ == "__main__":
    main()
