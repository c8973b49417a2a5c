"""Compare the default forecast with Chronos-2 on a fixed sample of days from the test homes.

python -m benchmarks.accuracy_chronos FOLDER [--share S] [--speed]

Chronos-2 takes about a CPU second for a forecast, so its forecasts are kept in FOLDER. A later run
reuses them, and a run with a larger share adds to them.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.held_out import HeldOut, held_out_sets
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.evaluation.backtest import backtest
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import score
from hems_forecast.methods.chronos import Chronos

# Each row names its groups of series and the days to sample. London's lead shows on the fewest.
ROWS = {
    "London 2013": (["london-2013"], 360),
    "Switzerland": (["switzerland"], 1000),
    "Other households": (["households", "sundance"], 600),
    "Appliances": (["appliances"], 600),
}
chronos = cache(Chronos.load)


@dataclass(frozen=True)
class Candidate:
    """A series, the midnights from which it can be judged, and the 30-day profile's errors on it."""

    tests: HeldOut
    load: LoadSeries
    origins: np.ndarray
    usual_errors: Floats


def candidates(groups: list[str]) -> Iterator[Candidate]:
    for tests in (tests for group in groups for tests in held_out_sets(group)):
        for load in tests.series:
            run = backtest(MONTH_PROFILE, load, tests.site, tests.plan)
            whole = ~np.isnan(run.actual).any(axis=1)
            if whole.any() and (scores := score(run.forecast, run.actual)) and scores.pinball > 1e-6:
                yield Candidate(tests, load, run.origins[whole], np.array([scores.pinball, scores.rmse**2]))


def sample(series: list[Candidate], count: int) -> Iterator[tuple[Candidate, Past]]:
    """Take the series in turn, each on a random day. A longer sample begins with the shorter one."""
    rng = np.random.default_rng(0)
    order = rng.permutation(len(series))
    for number in range(count):
        one = series[order[number % len(series)]]
        yield one, Past.of_series(one.load, one.tests.site, [rng.choice(one.origins)])


def chronos_forecast(load: LoadSeries, past: Past, folder: Path) -> Forecast:
    path = folder / f"{load.home}-{load.name}-{past.origins[0]}.npz"
    if not path.exists():
        made = predict(chronos(), past, DAY)
        np.savez(path, knots=made.knots, mean=made.mean, p_on=made.p_on)
    return Forecast(**np.load(path))


def relative_errors(forecast: Forecast, one: Candidate, past: Past) -> Floats:
    """Give the pinball loss and the squared error, each over the series' usual one."""
    scores = score(forecast, one.load.at(past.targets(DAY)))
    return np.array([scores.pinball, scores.rmse**2]) / one.usual_errors


def ratios(errors: Floats) -> str:
    """Describe (days, 2 forecasters, 2 measures) as ratios, each with its bootstrapped 90 % interval."""
    resampled = errors[np.random.default_rng(0).integers(len(errors), size=(2000, len(errors)))].sum(axis=1)
    powers = np.array([1, 0.5])
    middle = np.divide(*errors.sum(axis=0)) ** powers
    low, high = np.quantile((resampled[:, 0] / resampled[:, 1]) ** powers, [0.05, 0.95], axis=0)
    return " | ".join(f"{middle[i]:.3f} ({low[i]:.3f} to {high[i]:.3f})" for i in range(2))


def cpu_seconds(one: Candidate) -> tuple[float, float]:
    """Time both forecasters on days of one series that have a full 84 days behind them."""
    seconds = []
    for forecaster, days in ((default_forecaster(), 256), (chronos(), 8)):
        past = Past.of_series(one.load, one.tests.site, one.origins[-days:])
        predict(forecaster, past[:1], DAY)
        started = time.process_time()
        predict(forecaster, past, DAY)
        seconds.append((time.process_time() - started) / len(past))
    return seconds[0], seconds[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--share", type=float, default=1, help="of the usual number of days")
    parser.add_argument("--speed", action="store_true", help="also compare the CPU time")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print("| Test homes | Days | Pinball over Chronos-2's | RMSE over Chronos-2's |")
    for row, (groups, days) in ROWS.items():
        errors = []
        for one, past in sample(list(candidates(groups)), round(arguments.share * days)):
            both = (
                predict(default_forecaster(), past, DAY),
                chronos_forecast(one.load, past, arguments.folder),
            )
            errors.append([relative_errors(forecast, one, past) for forecast in both])
        print(f"| {row} | {len(errors)} | {ratios(np.array(errors))} |", flush=True)
    if arguments.speed:
        ours, theirs = cpu_seconds(next(candidates(["london-2013"])))
        print(f"CPU time: {1000 * ours:.2f} ms against {1000 * theirs:.0f} ms, or 1 to {theirs / ours:.0f}")


if __name__ == "__main__":
    main()
