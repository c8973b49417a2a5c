"""`portfolio forecast`, `portfolio backtest` and `portfolio demo`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import replacing, write_table
from hems_forecast.cli.portfolio.options import Choices, opened, takes_choices
from hems_forecast.cli.terminal import clock_time, show, show_table
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import start_of
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.forecast_file import read_forecast, to_table
from hems_forecast.portfolio.report.page import render
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast
from hems_forecast.portfolio.run import Portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.simulated import CALENDAR, write_simulated
from hems_forecast.sources.files.settings import ReadSettings

_Out = Annotated[Path | None, typer.Option(help="Where to write: .csv, .parquet or .json.")]
_Report = Annotated[Path | None, typer.Option(help="Also write a report: one .html file.")]
_GROUPS_PRINTED = 20
_DEMO_HOMES, _DEMO_DAYS = 120, 35


@takes_input
@takes_choices
def forecast(
    source: Source,
    choices: Choices,
    out: _Out = None,
    report: _Report = None,
    day: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="By default the local day after the last reading."),
    ] = None,
    shared: Annotated[
        Path | None, typer.Option(help="Add the homes that portfolio collect gathered.")
    ] = None,
) -> None:
    """Forecast a day, hour by hour and in total, from a file or a folder of meter readings."""
    _check_outputs(source, choices, out, report)
    with opened(source, choices, shared, out) as portfolio:
        days = portfolio.forecast(day and day.date())
        _write(portfolio, days, out, report)
    _print_forecast(portfolio, days)
    _say_problems(portfolio, days)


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
    warmup_days: Annotated[int, typer.Option(min=1, help="Days of readings before the first forecast.")] = 14,
    last_days: Annotated[
        int | None, typer.Option(min=1, help="Test only this many days, at the end.")
    ] = None,
) -> None:
    """Forecast every past day from earlier readings only, and compare with what happened."""
    _check_outputs(source, choices, out, report)
    plan = Plan(warmup_days, last_days, clock_time(at))
    with opened(source, choices, out=out) as portfolio:
        days = portfolio.backtest(plan)
        _write(portfolio, days, out, report)
    _print_errors([day for day in days if day.group == TOTAL])
    _say_problems(portfolio, days)


def demo(
    folder: Annotated[Path, typer.Argument(help="A new folder for its files.")] = Path("portfolio-demo"),
) -> None:
    """Simulate a small retailer's files, and forecast tomorrow from them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: name a new folder, or delete this one.")
        files = write_simulated(folder, _DEMO_HOMES, _DEMO_DAYS, datetime.now(CALENDAR.zone).date())
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}): name another folder.") from error
    source = Source(files.readings, ReadSettings(CALENDAR.timezone), CALENDAR.country, files.weather)
    out, report = folder / "forecast.csv", folder / "report.html"
    with opened(source, Choices(files.homes, "area")) as portfolio:
        days = portfolio.forecast()
        _write(portfolio, days, out, report, simulated=True)
    _print_forecast(portfolio, days)
    _say_problems(portfolio, days)
    say(f"These homes are simulated. Open {report}, or do the same yourself:")
    say(
        f"hems-forecast portfolio forecast {files.readings} --homes {files.homes} --group-by area "
        f"--weather {files.weather} --timezone {CALENDAR.timezone} --country {CALENDAR.country} "
        f"--out {out} --report {report}"
    )


def _check_outputs(source: Source, choices: Choices, out: Path | None, report: Path | None) -> None:
    source.check_output(report, (".html",))
    source.check_output(out)
    if choices.homes:
        Source(choices.homes).check_output(out)
    if out and out.exists() and source.path.resolve() in out.resolve().parents:
        try:
            read_forecast(out)
        except InputError:
            raise InputError(
                f"{out} lies among the meter files and is no forecast: choose another name."
            ) from None


def _write(
    portfolio: Portfolio,
    days: list[DayForecast],
    out: Path | None,
    report: Path | None,
    simulated: bool = False,
) -> None:
    if out:
        write_table(to_table(days), out)
    if report:
        page = render(portfolio, days, simulated)
        with replacing(report) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")


def _print_forecast(portfolio: Portfolio, days: Sequence[DayForecast]) -> None:
    def row(label: str, band: Band) -> list[str]:
        return [label, *(f"{kwh:,.1f}" for kwh in (band.mean, band.p10, band.p50, band.p90))]

    calendar, total = portfolio.site.calendar, days[0]
    clock = [f"{start_of(hour).astimezone(calendar.zone):%H:%M}" for hour in total.hours]
    rows = [row(label, total.hourly[step]) for step, label in enumerate(clock)]
    rows += [row(day.group, day.daily) for day in days[: _GROUPS_PRINTED + 1]]
    homes = f"{portfolio.members:,} home{'s' * (portfolio.members != 1)}"
    show(f"{calendar.date_of(total.start):%a %Y-%m-%d}, {homes}, in kWh")
    show_table([calendar.timezone, "Mean", "p10", "p50", "p90"], rows)
    if len(days) > _GROUPS_PRINTED + 1:
        show(f"--out and --report have all {len(days) - 1:,} groups.")


def _print_errors(totals: Sequence[DayForecast]) -> None:
    rows = [
        [f"{errors.count:,} {name}", f"{errors.mae:,.2f}", f"{errors.against_yesterday:.2f}"]
        + [f"{share:.1%}" for share in (errors.median_relative, errors.inside_80, errors.inside_68)]
        for name, errors in score(totals).items()
    ]
    show_table(["", "MAE, kWh", "÷ yesterday's", "Median error", "In 80 %", "In 68 %"], rows)
    if blank := sum(int(np.isnan(day.actual[:-1]).sum()) for day in totals if day.actual is not None):
        say(
            f"{blank:,} hours are not scored, as over a tenth of their load was not measured; "
            "if homes have left, give their leave dates in --homes."
        )


def _say_problems(portfolio: Portfolio, days: Sequence[DayForecast]) -> None:
    for note in portfolio.notes:
        say(f"Note: {note}")
    for count, problem, examples in portfolio.problems.listed():
        say(f"{problem.about(count)} ({'; '.join(examples[:3])}).")
    if days[-1].actual is None and portfolio.lacks_weather(days[-1]):
        say("No temperature is known for the day: a weather forecast in --weather makes this more accurate.")
