"""Measure portfolio errors and coverage on real homes, beside models that are fitted on the total alone.

python -m benchmarks.portfolio_accuracy [--sets ...] [--runs ...] [--paper]
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.methods_common import print_table
from benchmarks.portfolio_common import parser, source_of, test_homes
from benchmarks.portfolio_rival import rival_forecasts
from hems_forecast.core.hours import Floats
from hems_forecast.core.series import HOUSEHOLD, SOLAR
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.homes.households import Remembering
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.supply_points import ReadHomes, SupplyPoint
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.run import open_portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.settings import Aggregation, Settings
from hems_forecast.portfolio.target import Target
from hems_forecast.sources.files.loads import stream_homes

_SETS = {
    "london-2013": Settings(),
    "switzerland": Settings(),
    "sydney": Settings(),
    "sundance-denver": Settings(net=True),
    "switzerland/15": Settings(step_minutes=15),
}
_RUNS = {"00:00": (time(0), 0), "09:00": (time(9), 0), "09:00+9": (time(9), 9), "09:00+33": (time(9), 33)}
_HEAD = [
    "Homes",
    "Run",
    "÷ yesterday",
    "÷ 7-day mean",
    "÷ best rival",
    "Error, %",
    "Bias, %",
    "In 80 %",
    "Days in 80 %",
]


def readings_of(folder: Path, settings: Settings) -> pd.DataFrame:
    """Give the test homes. For net load, give all homes as registers, with every second home's panels."""
    table = pd.read_parquet(folder / ("load.parquet" if settings.step_minutes == 60 else "fine.parquet"))
    if not settings.net:
        tested = test_homes(folder) or table["home"].unique()
        return table[(table["series"] == HOUSEHOLD) & table["home"].isin(tested)]
    table = table.pivot(index=["home", "time"], columns="series", values="kwh").reset_index()
    has_panels = table["home"].isin(sorted(table["home"].unique())[::2])
    net = table[HOUSEHOLD] - table[SOLAR].where(has_panels, 0)
    return (
        table[["home", "time"]].assign(import_kwh=net.clip(lower=0), export_kwh=(-net).clip(lower=0)).dropna()
    )


def read(folder: Path, settings: Settings) -> tuple[list[SupplyPoint], Site]:
    found = ReadHomes()
    with TemporaryDirectory() as scratch:
        source = source_of(folder, Path(scratch, "readings.parquet"))
        readings_of(folder, settings).to_parquet(source.path, index=False)
        for batch in stream_homes(source.path, source.settings):
            found.add_batch(batch, settings)
    return found.points, source.site()


def customers_of(points: Sequence[SupplyPoint], site: Site) -> Customers:
    """A retailer knows when supply ends. Here that is on the day after a home's last reading."""
    leave = [site.calendar.date_of(point.load.end - 1) + timedelta(days=1) for point in points]
    return Customers(pd.DataFrame({"leave": pd.to_datetime(leave)}, index=[point.home for point in points]))


def rivals_for(
    points: Sequence[SupplyPoint], site: Site, days: Sequence[DayForecast], run: str
) -> dict[str, Floats]:
    """Give each rival's forecast of the backtest's steps. A rival splits its hours evenly."""
    last = Target.daily(site.calendar, site.calendar.date_of(days[-1].start), *_RUNS[run])
    exports = [point.export.as_metered() for point in points if point.export]
    grid, tables = rival_forecasts([point.load.as_metered() for point in points], exports, site, last)
    hours, steps = np.concatenate([day.hours for day in days]), 60 // days[0].step_minutes
    place = (
        site.calendar.day_number(hours) - site.calendar.day_number(grid.hours[0, 12]),
        site.calendar.hour_of_day(hours),
    )
    return {name: np.repeat(table[place] / steps, steps) for name, table in tables.items()}


def cells(days: Sequence[DayForecast], rivals: dict[str, Floats]) -> list[str]:
    """Compare MAEs of the mean on the steps that both sides forecast. The shares are of the mean load."""
    actual, yesterday = (
        np.concatenate([getattr(day, name)[:-1] for day in days]) for name in ("actual", "yesterday")
    )
    miss = np.concatenate([day.steps.mean for day in days]) - actual

    def against(rival: Floats) -> float:
        both = ~np.isnan(rival - actual)
        return np.abs(miss[both]).sum() / np.abs(rival - actual)[both].sum()

    fitted = [against(rival) for name, rival in rivals.items() if name != "7-day mean"]
    ratios = [f"{against(yesterday):.3f}", f"{against(rivals['7-day mean']):.3f}", f"{max(fitted):.3f}"]
    shares = np.nanmean(np.abs(miss)) / np.nanmean(np.abs(actual)), np.nanmean(miss) / np.nanmean(actual)
    inside = (errors.inside_80 for errors in score(days).values())
    return [*ratios, *(f"{100 * share:.1f}" for share in (*shares, *inside))]


def rows(data: Path, name: str, runs: Sequence[str], paper: bool) -> Iterator[list[str]]:
    settings = replace(_SETS[name], jobs=1)
    points, site = read(data / name.partition("/")[0], settings)
    for run in runs:
        (at, delay), model, rivals = (
            _RUNS[run],
            Remembering.of(settings.model) if paper else settings.model,
            {},
        )
        for method in Aggregation if paper else [settings.method]:
            chosen = replace(settings, model=model, method=method)
            with open_portfolio(ReadHomes(points), site, customers_of(points, site), chosen) as portfolio:
                days = [day for day in portfolio.backtest(Plan(at=at), delay) if day.yesterday is not None]
            rivals = rivals or rivals_for(points, site, days, run)
            yield [
                f"{name}, {len(points)}",
                run if method is settings.method else f"{run}, paper",
                *cells(days, rivals),
            ]


def main() -> None:
    arguments = parser(__doc__, _SETS)
    arguments.add_argument(
        "--runs", nargs="+", choices=_RUNS, default=["09:00+9"], help="--at + --delay-hours"
    )
    arguments.add_argument("--paper", action="store_true", help="also the slow sampling of Mey et al.")
    given = arguments.parse_args()
    print_table(
        _HEAD, [row for name in given.sets for row in rows(given.data, name, given.runs, given.paper)]
    )


if __name__ == "__main__":
    main()
