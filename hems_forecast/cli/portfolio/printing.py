"""This module prints a portfolio's forecast, its errors and its problems."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from hems_forecast.cli.inputs import say
from hems_forecast.cli.terminal import show, show_table
from hems_forecast.portfolio.forecast_file import band_columns
from hems_forecast.portfolio.report.issued import by_lead
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast
from hems_forecast.portfolio.run import Portfolio
from hems_forecast.portfolio.scores import score

_GROUPS_PRINTED = 20


def print_forecast(portfolio: Portfolio, days: Sequence[DayForecast], levels: Sequence[float]) -> None:
    def row(label: str, band: Band) -> list[str]:
        return [label, *(f"{kwh:,.1f}" for kwh in band_columns(band, levels).values())]

    calendar, total = portfolio.calendar, days[0]
    clock = [f"{datetime.fromtimestamp(start, calendar.zone):%H:%M}" for start in total.seconds.tolist()]
    rows = [row(label, total.steps[step]) for step, label in enumerate(clock)]
    rows += [row(day.group, day.daily) for day in days[: _GROUPS_PRINTED + 1]]
    homes = f"{portfolio.members:,} home{'s' * (portfolio.members != 1)}"
    net = ", import less export" * portfolio.settings.net
    show(f"{calendar.date_of(total.start):%a %Y-%m-%d}, {homes}{net}, in kWh")
    show_table([calendar.timezone, "Mean", *list(band_columns(total.daily, levels))[1:]], rows)
    if len(days) > _GROUPS_PRINTED + 1:
        show(f"--out and --report have all {len(days) - 1:,} groups.")


def print_backtest(days: Sequence[DayForecast]) -> None:
    totals = [day for day in days if day.group == TOTAL]
    rows = [
        [f"{errors.count:,} {name}", f"{errors.mae:,.2f}", f"{errors.against_yesterday:.2f}"]
        + [f"{share:.1%}" for share in (errors.median_relative, errors.inside_80, errors.inside_68)]
        for name, errors in score(totals).items()
    ]
    show_table(["", "MAE, kWh", "÷ yesterday's", "Median error", "In 80 %", "In 68 %"], rows)
    if blank := sum(int(np.isnan(day.actual[:-1]).sum()) for day in totals if day.actual is not None):
        step = totals[0].step_minutes
        steps, how = ("hours", "") if step == 60 else ("steps", f" every {step} minutes")
        say(
            f"{blank:,} {steps} are not scored, as over a tenth of their load was not measured{how}; "
            "if homes have left, give their leave dates in --homes."
        )


def print_issued(days: Sequence[DayForecast]) -> None:
    rows = [
        [
            name,
            f"{own.count:,}",
            f"{own.mae:,.2f}",
            f"{own.relative:.1%}",
            f"{own.bias:+.1%}",
            f"{own.inside_80:.1%}",
        ]
        for name, own in by_lead(days).items()
    ]
    if rows:
        show_table(["Issued forecasts", "Scored", "MAE, kWh", "Of the load", "Bias", "In 80 %"], rows)
    else:
        say("Note: The readings do not yet cover any issued forecast.")


def say_problems(portfolio: Portfolio) -> None:
    for note in portfolio.notes:
        say(f"Note: {note}")
    for count, problem, examples in portfolio.problems.listed():
        say(f"{problem.about(count)} ({'; '.join(examples[:3])}).")
