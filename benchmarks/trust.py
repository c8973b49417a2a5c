"""This benchmark measures what the meter checks cost in real homes whose readings were not tampered with.

    python -m benchmarks.trust ../shared/data [--training]

It counts the hours that are set aside. It then backtests each series that has any, with and without
the checks, and scores both against the readings as they were given.
"""

import argparse
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import on_grid
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.scores import score
from hems_forecast.metering.home_energy import home_energy
from hems_forecast.metering.metered import Metered


def judged_series(folder: Path, about: dict, training: bool) -> Iterator[LoadSeries]:
    table = pd.read_parquet(folder / "load.parquet")
    table["hour"] = table["time"].dt.tz_convert(None).to_numpy("datetime64[h]").astype(np.int64)
    is_test = table["home"].isin(table["home"] if about["test_homes"] == "all" else about["test_homes"])
    if "test_from" in about:
        is_test |= table["time"] >= pd.Timestamp(about["test_from"], tz="UTC")
    for home, own in table[is_test != training].groupby("home", observed=True):
        metered = [
            Metered.whole(
                str(name), "solar" if name == "solar" else "load", *on_grid(rows["hour"], rows["kwh"])
            )
            for name, rows in own.groupby("series", observed=True)
        ]
        energy = home_energy(metered, Calendar(about["timezone"]), str(home))
        yield from filter(None, [*energy.loads, energy.solar])


def log_ratio(series: LoadSeries, site: Site) -> float:
    """Give the logarithm of the pinball loss with the checks, over that without."""
    checked, plain = (
        backtest(default_forecaster(), one, site, Plan()) for one in (series, series.as_metered())
    )
    losses = [score(run.forecast, plain.actual).pinball + 1e-6 for run in (checked, plain)]
    return float(np.log(losses[0] / losses[1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--training", action="store_true", help="take the training homes in place of test homes"
    )
    given, totals = parser.parse_args(), Counter[str]()
    print(f"{'Set':18}{'Hours':>10}{'Set aside':>11}{'of them zeros':>15}{'Pinball ratio':>15}")
    for folder in sorted(
        path.parent for path in given.data.glob("*/load.parquet") if "resstock" not in str(path)
    ):
        about, counts = json.loads((folder / "set.json").read_text()), Counter[str]()
        site = Site(Calendar(about["timezone"], about["country"]))
        for series in judged_series(folder, about, given.training):
            counts.update(series=1, hours=series.as_metered().measured_hours)
            if revised := series.revisions:
                counts.update(revised=len(revised.hours), zeros=int((revised.kwh == 0).sum()))
                counts.update(log_ratio=log_ratio(series, site))
        if counts:
            show(folder.name, counts)
        totals.update(counts)
    show("all", totals)


def show(name: str, counts: Counter[str]) -> None:
    aside, zeros = counts["revised"] / counts["hours"], counts["zeros"] / max(counts["revised"], 1)
    ratio = np.exp(counts["log_ratio"] / counts["series"])
    print(f"{name:18}{counts['hours']:10,}{aside:11.3%}{zeros:15.0%}{ratio:15.4f}", flush=True)


if __name__ == "__main__":
    main()
