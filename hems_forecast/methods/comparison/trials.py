"""Each method's backtests, in a process of their own so that its memory can be told from the others'."""

import re
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from time import process_time

from hems_forecast.core.errors import HemsError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.trained import FitLog


@dataclass(frozen=True)
class Contest:
    """What every method is asked. `context` is all of the file's series, for features of other loads."""

    series: Sequence[LoadSeries]
    context: Sequence[LoadSeries]
    site: Site
    plan: Plan


@dataclass(frozen=True)
class Trial:
    """One method on one series. Times are CPU seconds."""

    forecast: Forecast
    training_s: float
    forecasting_s: float


@dataclass(frozen=True)
class Entry:
    """One method's trial on each of the contest's series, or the reason why there is none."""

    method: str
    trials: list[Trial | str]
    peak_mb: float = float("nan")


def enter(choice: Choice, contest: Contest) -> Entry:
    try:
        choice.require_installed()
        with ProcessPoolExecutor(1, get_context("spawn")) as worker:
            return worker.submit(_run, choice, contest).result()
    except HemsError as error:
        reason = str(error)
    except BrokenProcessPool:
        reason = f"The process that ran {choice.name} died, probably for lack of memory: try fewer --series."
    return Entry(choice.name, [reason] * len(contest.series))


def peak_memory_mb() -> float:
    """This process's peak, on Linux; NaN elsewhere. `getrusage` would count the parent's peak as well."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) / 1024 if peak else float("nan")


def _run(choice: Choice, contest: Contest) -> Entry:
    forecaster = choice.forecaster()
    return Entry(
        choice.name, [_trial(forecaster, series, contest) for series in contest.series], peak_memory_mb()
    )


def _trial(forecaster: Forecaster, series: LoadSeries, contest: Contest) -> Trial | str:
    others = [load for load in contest.context if load.home == series.home and load.name != series.name]
    fits: FitLog = getattr(forecaster, "fits", FitLog())
    trained_before, started = sum(fits.seconds), process_time()
    try:
        forecast = backtest(forecaster, series, contest.site, contest.plan, others).forecast
    except HemsError as error:
        return str(error)
    except Exception as error:  # A failure on one odd series must not cost hours of other results.
        return f"{forecaster.name} failed on {series.name!r} of {series.home!r} ({error!r})."
    training = sum(fits.seconds) - trained_before
    return Trial(forecast, training, process_time() - started - training)
