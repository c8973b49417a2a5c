"""This module holds the commands `portfolio forecast`, `backtest`, `score` and `demo`."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import replacing, write_table
from hems_forecast.cli.portfolio import printing
from hems_forecast.cli.portfolio.options import (
    HOMES_HELP,
    Choices,
    Net,
    Quantiles,
    levels_of,
    opened,
    takes_choices,
)
from hems_forecast.cli.terminal import clock_time
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import hour_at
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.forecast_file import read_forecast, to_table
from hems_forecast.portfolio.readiness import Limits, age_of_readings, concerns, weather_gaps
from hems_forecast.portfolio.report.issued import read_issued, with_actuals
from hems_forecast.portfolio.report.page import render
from hems_forecast.portfolio.result import DayForecast
from hems_forecast.portfolio.simulated import CALENDAR, write_simulated
from hems_forecast.portfolio.target import MAX_DELAY_HOURS, Target
from hems_forecast.sources.files.settings import ReadSettings

_Out = Annotated[Path | None, typer.Option(help="Where to write: .csv, .parquet or .json.")]
_Report = Annotated[Path | None, typer.Option(help="Also write a report: one .html file.")]
_ISSUED_HELP = "A file or a folder of forecasts that earlier runs wrote, to score by lead time."
_unattended = partial(typer.Option, rich_help_panel="Unattended runs")
_DAYS_FROM_TODAY = {"today": 0, "tomorrow": 1}
_DEMO_HOMES, _DEMO_DAYS = 120, 35
_SIMULATED = "These homes are simulated. Their errors say nothing about real ones."


@dataclass(frozen=True)
class _Outputs:
    out: Path | None
    report: Path | None = None
    levels: Sequence[float] = ()

    def check(self, source: Source, choices: Choices) -> None:
        source.check_output(self.report, (".html",))
        source.check_output(self.out)
        if choices.homes:
            Source(choices.homes).check_output(self.out)
        if self.out and self.out.exists() and source.path.resolve() in self.out.resolve().parents:
            try:
                read_forecast(self.out)
            except InputError:
                raise InputError(
                    f"{self.out} lies among the meter files and is no forecast: choose another name."
                ) from None

    def write(self, days: Sequence[DayForecast], page: Callable[[], str] = str) -> None:
        """Let neither file take its place until both have been written."""
        with ExitStack() as drafts:
            if self.report:
                drafts.enter_context(replacing(self.report)).write_text(page(), "utf-8", "replace")
            if self.out:
                write_table(to_table(days, self.levels), self.out)


@takes_input
@takes_choices
def forecast(
    source: Source,
    choices: Choices,
    out: _Out = None,
    report: _Report = None,
    day: Annotated[
        str | None,
        typer.Option(help="tomorrow, today or YYYY-MM-DD. By default the local day after the readings."),
    ] = None,
    quantile: Quantiles = None,
    shared: Annotated[
        Path | None, typer.Option(help="Add the homes that portfolio collect gathered.")
    ] = None,
    issued: Annotated[Path | None, typer.Option(exists=True, help=_ISSUED_HELP)] = None,
    strict: Annotated[bool, _unattended("--strict", help="Fail and write nothing on any warning.")] = False,
    max_age_hours: Annotated[int, _unattended(min=0, help="Warn of older readings.")] = Limits.age_hours,
    max_absent_percent: Annotated[
        float, _unattended(min=0, max=100, help="Warn if more homes lack recent readings.")
    ] = Limits.absent_percent,
) -> None:
    """Forecast a day, step by step and in total, from a file or a folder of meter readings."""
    outputs, now = _Outputs(out, report, levels_of(quantile)), _now()
    outputs.check(source, choices)
    chosen = _day(day, now, Calendar(source.settings.timezone or "UTC"))
    earlier = _issued(issued) if issued else None
    with opened(source, choices, shared, _beside(out, issued)) as portfolio:
        target, days = portfolio.target(chosen), portfolio.forecast(chosen)
        age = age_of_readings(portfolio, target, hour_at(now))
        limits = Limits(max_age_hours, max_absent_percent)
        warnings = concerns(portfolio, target, hour_at(now), limits, day_was_chosen=bool(chosen))
        if strict and warnings:
            printing.say_problems(portfolio)
            say(age)
            raise InputError(f"--strict wrote nothing. {' '.join(warnings)}")
        scored = None if earlier is None else with_actuals(portfolio, earlier)
        outputs.write(
            days, partial(render, portfolio, target, days, age=age, warnings=warnings, issued=scored)
        )
    printing.print_forecast(portfolio, days, outputs.levels)
    if scored is not None:
        printing.print_issued(scored)
    printing.say_problems(portfolio)
    say(age)
    for warning in warnings:
        say(f"Warning: {warning}")


@takes_input
@takes_choices
def backtest(
    source: Source,
    choices: Choices,
    out: _Out = None,
    report: _Report = None,
    at: Annotated[
        str, typer.Option(help="Local time. 00:00 forecasts that day, any other the next.")
    ] = "00:00",
    delay_hours: Annotated[
        int, typer.Option(min=0, max=MAX_DELAY_HOURS, help="The readings end this long before --at.")
    ] = 0,
    warmup_days: Annotated[int, typer.Option(min=1, help="Days of readings before the first forecast.")] = 14,
    last_days: Annotated[
        int | None, typer.Option(min=1, help="Test only this many days, at the end.")
    ] = None,
    quantile: Quantiles = None,
) -> None:
    """Forecast every past day from earlier readings only, and compare with what happened."""
    outputs, plan = _Outputs(out, report, levels_of(quantile)), Plan(warmup_days, last_days, clock_time(at))
    outputs.check(source, choices)
    with opened(source, choices, skip=_beside(out)) as portfolio:
        days = portfolio.backtest(plan, delay_hours)
        last = Target.daily(
            portfolio.calendar, portfolio.calendar.date_of(days[-1].start), plan.at, delay_hours
        )
        outputs.write(days, partial(render, portfolio, last, days, warnings=weather_gaps(portfolio, last)))
    printing.print_backtest(days)
    printing.say_problems(portfolio)


@partial(takes_input, without=("weather", "country"))
def score(
    source: Source,
    issued: Annotated[Path, typer.Option(exists=True, help=_ISSUED_HELP)],
    out: Annotated[Path | None, typer.Option(help="Write their rows with what happened.")] = None,
    homes: Annotated[Path | None, typer.Option(help=HOMES_HELP)] = None,
    group_by: Annotated[str | None, typer.Option(metavar="COLUMN", help="The forecasts' groups.")] = None,
    listed_only: Annotated[bool, typer.Option("--listed-only", help="As in the forecasts.")] = False,
    net: Net = False,
) -> None:
    """Score issued forecasts against the readings that came later, by lead time."""
    outputs, choices = _Outputs(out), Choices(homes, group_by, listed_only, net=net)
    outputs.check(source, choices)
    if out and issued.resolve() in (out.resolve(), *out.resolve().parents):
        raise InputError(f"{out} lies among the issued forecasts: write it somewhere else.")
    earlier = _issued(issued)
    with opened(source, choices, skip=_beside(out, issued)) as portfolio:
        days = with_actuals(portfolio, earlier)
        if not days:
            raise InputError(f"The readings cover no forecast in {issued}: add those of the days forecast.")
        outputs.write(days)
    printing.print_issued(days)
    printing.say_problems(portfolio)


def demo(
    folder: Annotated[Path, typer.Argument(help="A new folder for its files.")] = Path("portfolio-demo"),
) -> None:
    """Simulate a small retailer's files, and forecast tomorrow from them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: name a new folder, or delete this one.")
        files = write_simulated(folder, _DEMO_HOMES, _DEMO_DAYS, _now().astimezone(CALENDAR.zone).date())
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}): name another folder.") from error
    source = Source(files.readings, ReadSettings(CALENDAR.timezone), CALENDAR.country, files.weather)
    outputs = _Outputs(folder / "forecast.csv", folder / "report.html")
    with opened(source, Choices(files.homes, "area")) as portfolio:
        days = portfolio.forecast()
        outputs.write(days, partial(render, portfolio, portfolio.target(), days, warnings=[_SIMULATED]))
    printing.print_forecast(portfolio, days, ())
    printing.say_problems(portfolio)
    say(f"These homes are simulated. Open {outputs.report}, or do the same yourself:")
    say(
        f"hems-forecast portfolio forecast {files.readings} --day tomorrow --homes {files.homes} "
        f"--group-by area --weather {files.weather} --timezone {CALENDAR.timezone} "
        f"--country {CALENDAR.country} --out {outputs.out} --report {outputs.report}"
    )


def _now() -> datetime:
    return datetime.now(UTC)


def _day(text: str | None, now: datetime, calendar: Calendar) -> date | None:
    if text is None:
        return None
    if (ahead := _DAYS_FROM_TODAY.get(text.strip().lower())) is not None:
        return now.astimezone(calendar.zone).date() + timedelta(days=ahead)
    try:
        return date(*map(int, text.split("-")))
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"--day {text} is not a day: write tomorrow, today or 2026-01-31.") from None


def _issued(path: Path) -> list[DayForecast]:
    days, skipped = read_issued(path)
    if skipped:
        say(f"Note: {len(skipped):,} of the files in {path} are no forecast ({'; '.join(skipped[:3])}).")
    return days


def _beside(out: Path | None, issued: Path | None = None) -> list[Path]:
    """List the files that are no meter files, even if they lie in the meters' folder."""
    return [path for path in (out, issued, *(issued.rglob("*") if issued else ())) if path]
