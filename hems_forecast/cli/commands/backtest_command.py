"""`backtest` makes one forecast a day over the history, and shows its errors beside the baselines'."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, StepOption, check_step, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.cli.solar_and_steps import (
    Grid,
    SolarOption,
    chosen_series,
    note_coarse_readings,
    step_words,
    table_in_steps,
)
from hems_forecast.cli.terminal import clock_time, show, show_table, with_progress
from hems_forecast.core.errors import InputError, require_extra
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, Ints
from hems_forecast.core.series import HOUSEHOLD, LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import MEMORY_DAYS, MONTH_PROFILE, WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.engine import predict
from hems_forecast.forecasting.evaluation.backtest import Backtest, Plan, backtest
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster
from hems_forecast.forecasting.frames import ForecastTable, joined
from hems_forecast.forecasting.past import Past
from hems_forecast.forecasting.scores import Scores, score
from hems_forecast.forecasting.solar.forecaster import SolarForecaster
from hems_forecast.methods.catalog import DEFAULT, forecaster_named

_BASELINES: tuple[Forecaster, ...] = (YESTERDAY, WEEK_MEAN, MONTH_PROFILE)
_PERSONALISE_EVERY = 4 * WEEK  # The service does it weekly, which would take hours to replay.
_DAYLIGHT = 0.02
_KINDS = {SeriesKind.APPLIANCE: "appliances", SeriesKind.HOUSEHOLD: "households", SeriesKind.SOLAR: "solar"}


@dataclass(frozen=True, eq=False)
class _SteppedBacktest:
    """These are one series' forecasts in the steps asked for."""

    series: LoadSeries | Grid
    origins: Ints
    table: ForecastTable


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
    step: StepOption = 60,
    solar: SolarOption = False,
) -> None:
    """Make one forecast a day, each from earlier data only, and score them."""
    check_step(step)
    source.check_output(out)
    plan = Plan(warmup_days, last_days, clock_time(at), hours)
    forecaster = forecaster_named(model)
    if personalise and forecaster.name != DEFAULT:
        raise InputError("--personalise works with the default model only: leave out --model.")
    file, site = source.read_all()
    series, grids = chosen_series(file, solar)
    homes: dict[str, list[LoadSeries]] = defaultdict(list)
    for load in series:
        if load.kind is not SeriesKind.SOLAR:
            homes[load.home].append(load)
    testable = [load for load in series if len(plan.origins(load, site.calendar))]
    if not testable:
        raise InputError(
            f"No series has readings after {warmup_days} days of warm-up: "
            "give more history, or fewer --warmup-days."
        )
    forecaster_for = _personalised(homes, site, plan) if personalise else lambda _: forecaster

    note_coarse_readings(testable, step)

    parts, scores = [], defaultdict[tuple[str, str], list[Scores]](list)
    hourly: dict[LoadSeries, Backtest] = {}
    behind_grids = {one for grid in grids for one in (grid.household, grid.solar)}
    everything: list[LoadSeries | Grid] = [*testable, *grids]
    for one in with_progress(everything, "Backtesting"):
        if isinstance(one, Grid):
            run = _of_grid(one, hourly.pop(one.household, None), hourly.pop(one.solar, None), site, step)
        else:
            own = forecaster if one.kind is SeriesKind.SOLAR else forecaster_for(one.home)
            made = _by_the_hour(own, one, site, plan, homes[one.home])
            hourly |= {one: made} if one in behind_grids else {}
            run = _SteppedBacktest(
                one, made.origins, table_in_steps(made.forecast, one, site.calendar, made.origins, step)
            )
        if run:
            kind = "grid" if isinstance(one, Grid) else _KINDS[one.kind]
            for name, scored in _scores(run, forecaster.name, site, hours, step).items():
                scores[kind, name].append(scored)
            parts += [run.table.rows(run.series.home, run.series.name, run.origins, step)] if out else []
    _show(scores, len(series) - len(testable), step)
    if out:
        write_table(joined(parts), out)


def _by_the_hour(
    forecaster: Forecaster, series: LoadSeries, site: Site, plan: Plan, loads: list[LoadSeries]
) -> Backtest:
    if series.kind is not SeriesKind.SOLAR or forecaster.name != DEFAULT:
        return backtest(forecaster, series, site, plan, [load for load in loads if load is not series])
    past = Past.of_series(series, site, plan.origins(series, site.calendar))
    forecast = SolarForecaster().forecast(past, plan.hours)
    return Backtest(series, past.origins, forecast, series.at(past.targets(plan.hours)))


def _of_grid(
    grid: Grid, use: Backtest | None, solar: Backtest | None, site: Site, step: int
) -> _SteppedBacktest | None:
    if use is None or solar is None:
        return None
    origins, of_use, of_solar = np.intersect1d(use.origins, solar.origins, return_indices=True)
    tables = [
        grid.table(use.forecast[used], solar.forecast[made], site.calendar, origin, step)
        for origin, used, made in zip(origins.tolist(), of_use.tolist(), of_solar.tolist(), strict=True)
    ]
    return _SteppedBacktest(grid, origins, ForecastTable.stacked(tables)) if tables else None


def _scores(run: _SteppedBacktest, name: str, site: Site, hours: int, step: int) -> dict[str, Scores]:
    """Score a run, and the baselines on the same steps."""
    span = np.arange(run.origins[0] - MEMORY_DAYS * DAY, run.origins[-1] + hours)
    kwh = run.series.in_steps(span, step)
    actual = kwh[run.origins[:, None] + np.arange(hours) - span[0]].reshape(len(run.origins), -1)
    if np.isnan(actual).all():
        return {}
    tables = {name: run.table} | {
        rival.name: _baseline(rival, run, kwh, span[0], site, hours) for rival in _BASELINES
    }
    if isinstance(run.series, LoadSeries) and run.series.kind is SeriesKind.SOLAR:
        is_night = tables[MONTH_PROFILE.name].mean <= _DAYLIGHT * tables[MONTH_PROFILE.name].mean.max()
        actual = np.where(is_night, np.nan, actual)
    return {method: scored for method, table in tables.items() if (scored := score(table, actual))}


def _baseline(
    rival: Forecaster, run: _SteppedBacktest, kwh: Floats, start: Hour, site: Site, hours: int
) -> ForecastTable:
    """Run an hourly baseline on each step of the hour in turn, lifted so that none is negative."""
    lift, series = max(-float(np.nanmin(kwh)), 0), run.series
    if isinstance(series, LoadSeries) and kwh.shape[1] == 1:
        return ForecastTable.of(predict(rival, Past.of_series(series, site, run.origins), hours))
    pasts = (Past.of_series(LoadSeries(HOUSEHOLD, start, own + lift), site, run.origins) for own in kwh.T)
    tables = [ForecastTable.of(predict(rival, past, hours)).columns for past in pasts]
    columns = {
        name: np.stack([table[name] for table in tables], axis=-1) - lift
        for name in ("mean", "p10", "p50", "p90")
    }
    return ForecastTable({name: column.reshape(len(run.origins), -1) for name, column in columns.items()})


def _personalised(homes: dict[str, list[LoadSeries]], site: Site, plan: Plan) -> Callable[[str], Forecaster]:
    require_extra("tensorflow", "train", "--personalise")
    from hems_forecast.training.replay import Replay

    return Replay(homes, site, plan, _PERSONALISE_EVERY).forecaster_for


def _show(scores: dict[tuple[str, str], list[Scores]], too_short: int, step: int) -> None:
    if not scores and step < 60:
        show(
            f"There are no {step}-minute readings to score the forecasts by: leave out --step to see errors."
        )
        return
    unit = "an hour" if step == 60 else f"a {step_words(step)}"
    show(f"Errors in kWh {unit}, as means over the series; lower is better.")
    rows = [
        [kind, name, *_figures(each)]
        for (kind, name), each in sorted(scores.items(), key=lambda it: it[0][0])
    ]
    show_table(["Kind", "Method", "Series", "MAE", "RMSE", "Pinball", "In 80 % band"], rows, text_columns=2)
    if any(kind == "solar" for kind, _ in scores):
        show("Solar is scored in daylight only.")
    if too_short:
        show(f"{too_short} series had no readings after the warm-up.")


def _figures(scores: Sequence[Scores]) -> list[str]:
    *errors, inside = np.mean(
        [[each.mae, each.rmse, each.pinball, each.inside_80] for each in scores], axis=0
    )
    return [str(len(scores)), *(f"{error:.4f}" for error in errors), f"{100 * inside:.1f} %"]
