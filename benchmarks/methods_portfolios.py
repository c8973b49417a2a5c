"""The two portfolios of test homes on which the methods for retailers are measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.methods_common import midnights
from hems_forecast.core.hours import Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.settings import Settings
from hems_forecast.training.corpus import read_set

# The first day of readings, the last day tested, and the days tested. Sydney's weather ends there.
_PERIODS = {
    "sydney": (date(2012, 12, 1), date(2013, 6, 29), 56),
    "switzerland": (date(2018, 10, 29), date(2018, 12, 15), 21),
}
_MEASURED_SHARE = 0.97


@dataclass(frozen=True)
class Homes:
    title: str
    series: list[LoadSeries]
    site: Site
    origins: Ints

    def backtest(self, settings: Settings) -> list[DayForecast]:
        return backtest_portfolio(self.series, self.site, Plan(last_days=len(self.origins)), settings)


def portfolios(folder: Path) -> Iterator[Homes]:
    for name, (first, last, days) in _PERIODS.items():
        data = read_set(folder / name)
        calendar = data.site.calendar
        span = calendar.first_hour(first), calendar.hours_of(last).stop
        homes = [load.between(*span) for load in data.series if load.home in data.test_homes]
        homes = [load for load in homes if np.isfinite(load.kwh).mean() >= _MEASURED_SHARE]
        origins = midnights(calendar, last - timedelta(days - 1), last)
        yield Homes(f"{name.title()}, {len(homes)} homes, {days} days", homes, data.site, origins)
