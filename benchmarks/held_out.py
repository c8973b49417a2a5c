"""This module groups the test series, which no shipped weight or constant was fitted to.

The data sets are read from the folder that HEMS_FORECAST_DATA names; see models/README.md.
"""

import os
from dataclasses import dataclass
from pathlib import Path

from hems_forecast.core.hours import DAY
from hems_forecast.core.series import SOLAR, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.training.corpus import read_set

DATA = Path(os.environ.get("HEMS_FORECAST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
GROUPS = {
    "households": ("london", "sydney", "umass", "refit"),
    "london-2013": ("london-2013",),
    "sundance": ("sundance-central", "sundance-denver", "sundance-pacific"),
    "switzerland": ("switzerland",),
    "appliances": ("refit", "konstanz", "ampds", "norway-ev"),
}


@dataclass(frozen=True)
class HeldOut:
    name: str
    site: Site
    series: list[LoadSeries]
    plan: Plan


def held_out_sets(group: str) -> list[HeldOut]:
    sets = []
    for name in GROUPS[group]:
        data = read_set(DATA / name)
        series = [load for load in data.series if load.name != SOLAR]
        series = [load for load in series if load.is_appliance == (group == "appliances")]
        if data.test_from:
            plan = Plan(last_days=(max(load.end for load in series) - data.test_from) // DAY)
        else:
            series, plan = [load for load in series if load.home in data.test_homes], Plan()
        sets.append(HeldOut(name, data.site, series, plan))
    return sets
