"""Alberg and Last's four ARIMA variants and the default on portfolio totals."""

from functools import partial

import numpy as np

from benchmarks.methods_common import cached, parser, print_table, relative_errors
from benchmarks.methods_portfolios import Homes, portfolios
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.forecasting.baselines import YESTERDAY
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.past import Past
from hems_forecast.methods import metrics
from hems_forecast.methods.alberg_last.sliding_arima import VARIANTS, SlidingArima
from hems_forecast.methods.catalog import DEFAULT, forecaster_named
from hems_forecast.methods.total import total_of
from hems_forecast.portfolio.settings import Settings


def _total(homes: Homes) -> tuple[Past, Floats]:
    total = total_of(homes.series, homes.site.calendar)
    past = Past.of_series(total, homes.site, homes.origins)
    return past, total.at(past.targets(DAY))


def _errors(homes: Homes, median: Floats) -> str:
    past, actual = _total(homes)
    mase = metrics.mase(actual, median, predict(YESTERDAY, past, DAY).mean)
    return f"{100 * relative_errors(actual, median).mean():.1f} % / {mase:.3f}"


def _on_the_total(name: str, homes: Homes) -> list[str]:
    forecaster = forecaster_named(name)
    errors = _errors(homes, predict(forecaster, _total(homes)[0], DAY).quantile(0.5))
    if not isinstance(forecaster, SlidingArima):
        return [errors, ""]
    on_test_days = forecaster.refitted[-len(homes.origins) :]
    return [errors, f"{on_test_days.count(False)} of {len(on_test_days)}"]


def _from_the_homes(homes: Homes) -> list[str]:
    return [_errors(homes, np.array([day.steps.p50 for day in homes.backtest(Settings())])), ""]


def main() -> None:
    options = parser(__doc__).parse_args()
    head, rows = ["MAPE / MASE"], {"`portfolio backtest`": list[str]()}
    for homes in portfolios(options.data):
        head += [homes.title, "Refits saved"]
        rows["`portfolio backtest`"] += _from_the_homes(homes)
        for name in (DEFAULT, *VARIANTS, "naive-daily-profile", YESTERDAY.name):
            measure = partial(_on_the_total, name, homes)
            cells = cached(f"{name} {homes.title}", measure, options.fresh) if name in VARIANTS else measure()
            rows.setdefault(f"`{name}`", []).extend(cells)
    print_table(head, [[name, *cells] for name, cells in rows.items()])


if __name__ == "__main__":
    main()
