"""statsforecast's MSTL beside the default on ten test homes. docs/methods.md says what to install."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.methods_common import parser, print_table
from hems_forecast.core.forecast import SCORES, Forecast
from hems_forecast.core.hours import DAY, WEEK, Floats
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import score
from hems_forecast.methods.clock_days import filled
from hems_forecast.methods.comparison.trials import peak_memory_mb

_SETS, _HOMES_EACH = ("london", "sydney"), 5
_PLAN = Plan(last_days=28)
_WINDOW_DAYS = 56
_P90_SCORE = 1.2815515655


class Mstl:
    """Daily and weekly seasons with the library's own trend model, refitted for every forecast."""

    name = "mstl"

    def __init__(self) -> None:
        from statsforecast.models import MSTL  # only in its own process, whose memory is measured

        self._model = MSTL(season_length=[DAY, WEEK])

    def forecast(self, past: Past, hours: int) -> Forecast:
        windows = filled(past.days(_WINDOW_DAYS)).reshape(len(past), -1).astype(np.float64)
        results = [self._model.forecast(window, hours, level=[80]) for window in windows]
        mean, high = (np.array([result[key] for result in results]) for key in ("mean", "hi-80"))
        return Forecast.from_knots(mean[..., None] + (high - mean)[..., None] / _P90_SCORE * SCORES, mean)


def _homes(folder: Path) -> list[tuple[LoadSeries, Site]]:
    """Without weather, which MSTL would not use."""
    from hems_forecast.training.corpus import read_set  # keeps pandas out of the measured processes

    homes = []
    for data in (read_set(folder / name) for name in _SETS):
        tests = [load for load in data.series if load.home in data.test_homes]
        homes += [(load, Site(data.site.calendar)) for load in tests[:_HOMES_EACH]]
    return homes


def _measure(build: Callable[[], Forecaster], homes: list[tuple[LoadSeries, Site]]) -> Floats:
    """A row for each home. One forecast at a time, as the service makes them; the first is not timed."""
    forecaster, rows = build(), []
    for series, site in homes:
        past = Past.of_series(series, site, _PLAN.origins(series, site.calendar))
        predict(forecaster, past[:1], DAY)
        started = process_time()
        days = [predict(forecaster, past[case : case + 1], DAY) for case in range(len(past))]
        milliseconds = 1000 * (process_time() - started) / len(past)
        scores = score(Forecast.concatenate(days), series.at(past.targets(DAY)))
        assert scores
        errors = 1000 * np.array([scores.mae, scores.rmse, scores.pinball])
        rows.append([*errors, milliseconds, peak_memory_mb()])
    return np.array(rows)


def main() -> None:
    options = parser(__doc__).parse_args()
    homes, results = _homes(options.data), []
    for build in (default_forecaster, Mstl):
        with ProcessPoolExecutor(1, get_context("spawn")) as worker:
            results.append(worker.submit(_measure, build, homes).result())
    ours, theirs = (np.exp(np.log(result).mean(axis=0)) for result in results)
    wins = (results[0] < results[1]).sum(axis=0)
    titles = ("MAE, Wh", "RMSE, Wh", "Pinball, Wh", "CPU ms a forecast", "Peak memory, MB")
    print_table(
        ["", "`default`", "MSTL", "Ratio", "Homes won"],
        [
            [title, f"{own:.1f}", f"{other:.1f}", f"{own / other:.2f}", f"{won} of {len(homes)}"]
            for title, own, other, won in zip(titles, ours, theirs, wins, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
