"""Measure what personalising gains on the last 28 days of test homes that have a year of readings.

python -m benchmarks.accuracy_personal [--homes N]

Each home is trained once, on what was known before those days, as `backtest --personalise` does it.
"""

import argparse
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from benchmarks.held_out import held_out_sets
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.scores import score
from hems_forecast.training.replay import Replay

LAST_WEEKS = Plan(last_days=28)
YEAR = 360 * DAY


def homes_of(group: str) -> Iterator[tuple[Site, list[LoadSeries]]]:
    """Yield the homes of a group's sets in turn, so that a few homes are of several sets."""
    by_set = []
    for tests in held_out_sets(group):
        homes: dict[str, list[LoadSeries]] = {}
        for load in tests.series:
            if load.measured_hours >= YEAR:
                homes.setdefault(load.home, []).append(load)
        by_set.append([(tests.site, series) for series in homes.values()])
    return filter(None, chain.from_iterable(zip_longest(*by_set)))


def ratios(site: Site, series: list[LoadSeries]) -> Iterator[tuple[float, float]]:
    """Yield each series' pinball loss and RMSE with personalising, over those without."""
    home = series[0].home
    personal = Replay({home: series}, site, LAST_WEEKS, every=YEAR).forecaster_for(home)
    for load in series:
        runs = (
            backtest(forecaster, load, site, LAST_WEEKS) for forecaster in (personal, default_forecaster())
        )
        own, shipped = (score(run.forecast, run.actual) for run in runs)
        yield (own.pinball + 1e-6) / (shipped.pinball + 1e-6), (own.rmse + 1e-6) / (shipped.rmse + 1e-6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, help="at most this many of each group")
    limit = parser.parse_args().homes
    for group in ("households", "appliances"):
        found = np.array([pair for home in islice(homes_of(group), limit) for pair in ratios(*home)])
        pinball, rmse = np.exp(np.log(found).mean(axis=0))
        changed = found[np.abs(found[:, 0] - 1) > 1e-5, 0]
        print(
            f"{group}: {len(found)} series, pinball {pinball:.4f}, RMSE {rmse:.4f}; "
            f"{len(changed)} got their own model, with pinball {np.sort(changed).round(3).tolist()}",
            flush=True,
        )


if __name__ == "__main__":
    main()
