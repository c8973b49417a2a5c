"""`backtest`: one forecast a day over the history, with its errors beside the baselines'."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.cli.terminal import clock_time, show, show_table, with_progress
from hems_forecast.core.errors import InputError, require_extra
from hems_forecast.core.hours import WEEK
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MONTH_PROFILE, WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.evaluation.backtest import Plan, backtest
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster
from hems_forecast.forecasting.frames import forecast_rows, joined
from hems_forecast.forecasting.scores import Scores, score
from hems_forecast.methods.catalog import DEFAULT, forecaster_named

_BASELINES: tuple[Forecaster, ...] = (YESTERDAY, WEEK_MEAN, MONTH_PROFILE)
_PERSONALISE_EVERY = 4 * WEEK  # the service does it weekly, which would take hours to replay


@takes_input
def command(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(help="A .csv, .parquet or .json file for the forecasts.")
    ] = None,
    warmup_days: Annotated[int, typer.Option(min=0, max=36500, help="Days before the first forecast.")] = 14,
    last_days: Annotated[int | None, typer.Option(min=1, help="Forecast only this many last days.")] = None,
    at: Annotated[str, typer.Option(help="The local time of each day's forecast.")] = "00:00",
    hours: Annotated[int, typer.Option(min=1, max=MAX_HOURS, help="How many hours each covers.")] = 24,
    model: Annotated[str, typer.Option(help="A name from compare --list.")] = DEFAULT,
    personalise: Annotated[
        bool, typer.Option("--personalise", help="Train further on each home, every four weeks.")
    ] = False,
) -> None:
    """Make one forecast a day, each from earlier data only, and score them."""
    source.check_output(out)
    plan = Plan(warmup_days, last_days, clock_time(at), hours)
    forecaster = forecaster_named(model)
    if personalise and forecaster.name != DEFAULT:
        raise InputError("--personalise works with the default model only: leave out --model.")
    series, site = source.read()
    homes: dict[str, list[LoadSeries]] = defaultdict(list)
    for load in series:
        homes[load.home].append(load)
    testable = [load for load in series if len(plan.origins(load, site.calendar))]
    if not testable:
        raise InputError(
            f"No series has readings after {warmup_days} days of warm-up: "
            "give more history, or fewer --warmup-days."
        )
    forecaster_for = _personalised(homes, site, plan) if personalise else lambda _: forecaster

    parts, scores = [], defaultdict[tuple[str, str], list[Scores]](list)
    for load in with_progress(testable, "Backtesting"):
        others = [other for other in homes[load.home] if other is not load]
        runs = {forecaster.name: backtest(forecaster_for(load.home), load, site, plan, others)}
        runs |= {rival.name: backtest(rival, load, site, plan) for rival in _BASELINES}
        for name, run in runs.items():
            if scored := score(run.forecast, run.actual):
                scores["appliances" if load.is_appliance else "households", name].append(scored)
        if out:
            parts.append(forecast_rows(load, runs[forecaster.name].origins, runs[forecaster.name].forecast))
    _show(scores, len(series) - len(testable))
    if out:
        write_table(joined(parts), out)


def _personalised(homes: dict[str, list[LoadSeries]], site: Site, plan: Plan) -> Callable[[str], Forecaster]:
    require_extra("tensorflow", "train", "--personalise")
    from hems_forecast.training.replay import Replay

    return Replay(homes, site, plan, _PERSONALISE_EVERY).forecaster_for


def _show(scores: dict[tuple[str, str], list[Scores]], too_short: int) -> None:
    show("Errors in kWh an hour, as means over the series; lower is better.")
    rows = [
        [kind, name, *_figures(each)]
        for (kind, name), each in sorted(scores.items(), key=lambda it: it[0][0])
    ]
    show_table(["Kind", "Method", "Series", "MAE", "RMSE", "Pinball", "In 80 % band"], rows, text_columns=2)
    if too_short:
        show(f"{too_short} series had no readings after the warm-up.")


def _figures(scores: Sequence[Scores]) -> list[str]:
    *errors, inside = np.mean(
        [[each.mae, each.rmse, each.pinball, each.inside_80] for each in scores], axis=0
    )
    return [str(len(scores)), *(f"{error:.4f}" for error in errors), f"{100 * inside:.1f} %"]
