"""This benchmark counts the hours that the meter checks set aside in real homes that were not tampered with.

python -m benchmarks.trust ../shared/data [--training]
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import on_grid
from hems_forecast.metering.home_energy import HomeEnergy, home_energy
from hems_forecast.metering.metered import Metered


def judged_homes(folder: Path, training: bool) -> dict[str, HomeEnergy]:
    about = json.loads((folder / "set.json").read_text())
    table = pd.read_parquet(folder / "load.parquet")
    table["hour"] = table["time"].dt.tz_convert(None).to_numpy("datetime64[h]").astype(np.int64)
    listed = about.get("test_homes") or []
    is_test = table["home"].isin(table["home"] if listed == "all" else listed)
    if "test_from" in about:
        is_test |= table["time"] >= pd.Timestamp(about["test_from"], tz="UTC")
    homes = {}
    for home, own in table[is_test != training].groupby("home", observed=True):
        metered = [
            Metered.whole(
                str(name), "solar" if name == "solar" else "load", *on_grid(rows["hour"], rows["kwh"])
            )
            for name, rows in own.groupby("series", observed=True)
        ]
        homes[str(home)] = home_energy(metered, Calendar(about["timezone"]))
    return homes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--training", action="store_true", help="take the training homes, to choose thresholds on"
    )
    given, all_hours, all_revised = parser.parse_args(), 0, 0
    for folder in sorted(
        path.parent for path in given.data.glob("*/load.parquet") if "resstock" not in str(path)
    ):
        hours, revised, kinds = 0, Counter[str](), Counter[str]()
        for home, energy in judged_homes(folder, given.training).items():
            for series in filter(None, [*energy.loads, energy.solar]):
                hours += series.as_metered().measured_hours
                revised[home] += len(series.revisions.hours) if series.revisions else 0
            for verdict in energy.verdicts:
                kinds[verdict.kind] += verdict.end - verdict.start
        if hours:
            worst = ", ".join(f"{home} {count}" for home, count in revised.most_common(3) if count)
            share = revised.total() / hours
            print(f"{folder.name:18}{hours:10,} hours {share:8.3%} set aside  {dict(kinds)}  {worst}")
        all_hours, all_revised = all_hours + hours, all_revised + revised.total()
    print(f"{'all':18}{all_hours:10,} hours {all_revised / all_hours:8.3%} set aside")


if __name__ == "__main__":
    main()
