"""Mey et al.'s two-branch model and the default, for single homes and portfolios, in the paper's measures."""

from dataclasses import astuple
from functools import partial

import numpy as np
from scipy.special import ndtr

from benchmarks.methods_common import cached, parser, print_table, relative_errors
from benchmarks.methods_portfolios import Homes, portfolios
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import inside
from hems_forecast.methods.clock_days import filled
from hems_forecast.methods.mey.two_branch_inputs import INPUT_DAYS
from hems_forecast.portfolio.result import Band
from hems_forecast.portfolio.scores import Errors, score
from hems_forecast.portfolio.settings import Aggregation, Settings

_SCORES = np.array([-1, 0, 1])  # the paper's band is one sigma either side of the median
_LEVELS = ndtr(_SCORES)
_DRAWS = 5000
_PAPER = ["28.1 % / 78 %", "11.0 % / 75 %", "11.2 % / 64 %", "4.3 % / 71 %"]


def _cell(actual: Floats, low: Floats, median: Floats, high: Floats) -> str:
    return _shares(np.median(relative_errors(actual, median)), inside(actual, low, high))


def _portfolio_cell(errors: Errors) -> str:
    return _shares(errors.median_relative, errors.inside_68)


def _shares(error: float, inside: float) -> str:
    return f"{100 * error:.1f} % / {100 * inside:.0f} %"


def _cases(homes: Homes) -> tuple[Past, Floats]:
    """Every home on every day, home by home, and what it used."""
    rows = np.repeat(np.arange(len(homes.series)), len(homes.origins))
    actual = [load.at(homes.origins[:, None] + np.arange(DAY)) for load in homes.series]
    return Past(homes.series, homes.site, rows, np.tile(homes.origins, len(homes.series))), np.vstack(actual)


def _default(homes: Homes) -> list[str]:
    past, actual = _cases(homes)
    forecast = predict(default_forecaster(), past, DAY)
    days = Band(*np.array([astuple(forecast[case].total()) for case in range(len(past))]).T)
    portfolio = score(homes.backtest(Settings()))
    return [
        _cell(actual, *map(forecast.quantile, _LEVELS)),
        _cell(actual.sum(axis=1), *map(days.quantile, _LEVELS)),
        _portfolio_cell(portfolio["hours"]),
        _portfolio_cell(portfolio["days"]),
    ]


def _two_branch(homes: Homes) -> list[str]:
    """As in the paper, daily figures come from branch A, and homes are drawn independently."""
    from hems_forecast.methods.mey.two_branch import TwoBranch  # TensorFlow, unless the result is cached

    past, actual = _cases(homes)
    branches = TwoBranch().fit(past)
    total, _ = branches.next_day(filled(past.days(INPUT_DAYS)), past.origins)
    by_day = len(homes.series), len(homes.origins), -1
    draws = np.exp(total.mu + total.sigma * np.random.default_rng(0).standard_normal((len(past), _DRAWS)))
    portfolio_days = np.quantile(draws.reshape(by_day).sum(axis=0), _LEVELS, axis=1)
    return [
        _cell(actual, *map(predict(branches, past, DAY).quantile, _LEVELS)),
        _cell(actual.sum(axis=1), *np.exp(total.mu + total.sigma * _SCORES).T),
        _portfolio_cell(score(homes.backtest(Settings(branches, Aggregation.PAPER, jobs=1)))["hours"]),
        _cell(actual.reshape(by_day).sum(axis=(0, 2)), *portfolio_days),
    ]


def main() -> None:
    options = parser(__doc__).parse_args()
    rows = []
    for homes in portfolios(options.data):
        rival = cached(f"two-branch {homes.title}", partial(_two_branch, homes), options.fresh)
        rows += [[homes.title, "`default`", *_default(homes)], ["", "`two-branch`", *rival]]
    rows.append(["Spain, 31 homes", "the paper's figures", *_PAPER])
    print_table(
        ["Homes", "Method", "Home, hourly", "Home, daily", "Portfolio, hourly", "Portfolio, daily"], rows
    )


if __name__ == "__main__":
    main()
