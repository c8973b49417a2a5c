"""Portfolio errors and coverage on real test homes: the default beside the method of Mey et al.

python -m benchmarks.portfolio_accuracy
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pandas as pd

from benchmarks.methods_common import print_table
from benchmarks.portfolio_common import parser, read_set
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.homes.customers import Customers
from hems_forecast.portfolio.homes.households import Remembering
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.settings import Aggregation, Settings

_GROUP_SIZES = 10, 30
_GROUP_DAYS = 700  # random groups are drawn until they have this many days between them, and at least two
_HEAD = ["Homes", "Method", "MAE ÷ yesterday's", "In 80 %", "In 68 %", "Median relative error"]


def customers_of(homes: Sequence[LoadSeries], site: Site) -> Customers:
    """A retailer knows when supply ends: here, on the day after a home's last reading."""
    leave = [site.calendar.date_of(home.trimmed().end - 1) + timedelta(days=1) for home in homes]
    return Customers(pd.DataFrame({"leave": pd.to_datetime(leave)}, index=[home.home for home in homes]))


def cells(days: Sequence[DayForecast]) -> list[str]:
    hours, totals = score(days).values()
    shares = [
        f"{100 * getattr(hours, name):.1f} / {100 * getattr(totals, name):.1f}"
        for name in ("inside_80", "inside_68", "median_relative")
    ]
    return [f"{hours.against_yesterday:.3f} / {totals.against_yesterday:.3f}", *shares]


def rows(name: str, homes: list[LoadSeries], site: Site, at: time, paper: bool) -> Iterator[list[str]]:
    plan, settings = Plan(at=at), Settings(Remembering.of(Settings().model), jobs=1)
    customers, random = customers_of(homes, site), np.random.default_rng(0)
    whole = backtest_portfolio(homes, site, plan, settings, customers)
    yield [f"{name}, {len(homes)}", "default", *cells(whole)]
    if paper:
        sampled = backtest_portfolio(
            homes, site, plan, replace(settings, method=Aggregation.PAPER), customers
        )
        yield ["", "paper", *cells(sampled)]
    for size in (size for size in _GROUP_SIZES if size < len(homes)):
        count, days = max(_GROUP_DAYS // len(whole), 2), []
        for _ in range(count):
            group = [homes[row] for row in random.permutation(len(homes))[:size]]
            days += backtest_portfolio(group, site, plan, settings, customers_of(group, site))
        yield [f"{count} groups of {size}", "default", *cells(days)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--at", nargs="+", type=time.fromisoformat, default=[time(0), time(9)])
    arguments.add_argument("--no-paper", action="store_true", help="skip the slow sampling")
    given = arguments.parse_args()
    sets = {name: read_set(given.data / name, test_only=True) for name in given.sets}
    for at in given.at:
        print(f"From {at:%H:%M}, with observed weather. Each cell is hours / days.\n")
        print_table(
            _HEAD, [row for name, own in sets.items() for row in rows(name, *own, at, not given.no_paper)]
        )


if __name__ == "__main__":
    main()
