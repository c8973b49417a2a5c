"""Measure forecasts of new customers on real homes, with 30 % of them new in each of 20 draws.

python -m benchmarks.portfolio_newcomers [--compare]
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.methods_common import print_table
from benchmarks.portfolio_common import parser, read_set
from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.portfolio.newcomers.trial import CHOICES, NewcomerTrial
from hems_forecast.sources.files.properties import read_properties

_DAYS = 35
# Switzerland's days after two weeks, and the others' last five weeks with weather and most homes.
_FIRST_DAY = {"switzerland": date(2018, 11, 12), "sydney": date(2013, 5, 26), "london": date(2013, 11, 4)}
_YEAR = 365 * DAY
_HEAD = [
    "Homes",
    "Choice",
    "Newcomer's MAE",
    "By its mean",
    "In 80 %",
    "Portfolio's MAE, kWh",
    "With the average home",
]


def rows(folder: Path, choices: list[str], draws: int) -> Iterator[list[str]]:
    homes, site = read_set(folder)
    first = _FIRST_DAY[folder.name]
    start, end = site.calendar.first_hour(first), site.calendar.first_hour(first + timedelta(days=_DAYS))
    homes = [
        home.before(end) for home in homes if home.between(start - 2 * WEEK, end).measured_hours > 6 * WEEK
    ]
    properties = read_properties(folder / "homes.csv").reindex([home.home for home in homes])
    properties["annual_kwh"] = [np.nanmean(home.between(start - _YEAR, start).kwh) * _YEAR for home in homes]
    average, found = NewcomerTrial(_DAYS, draws).run(
        homes, properties, site, {name: CHOICES[name] for name in choices}
    )
    for name, errors in found.items():
        ratios = (f"{mae / average.newcomer:.3f}" for mae in (errors.newcomer, errors.newcomer_by_mean))
        portfolio = f"{errors.portfolio:.2f}", f"{average.portfolio:.2f}"
        yield [f"{folder.name}, {len(homes)}", name, *ratios, f"{100 * errors.inside_80:.1f}", *portfolio]


def main() -> None:
    arguments = parser(__doc__, _FIRST_DAY)
    arguments.add_argument("--compare", action="store_true", help="every classifier and cluster model")
    arguments.add_argument("--draws", type=int, default=20)
    given = arguments.parse_args()
    choices = list(CHOICES) if given.compare else ["lda"]
    print("A newcomer's hourly MAE is divided by that of the average home's forecast.\n")
    print_table(_HEAD, [row for name in given.sets for row in rows(given.data / name, choices, given.draws)])


if __name__ == "__main__":
    main()
