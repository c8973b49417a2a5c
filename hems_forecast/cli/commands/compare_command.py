"""`compare`: which method is best for these loads, and by how much?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import TABLE_ENDINGS, replacing, write_table
from hems_forecast.cli.terminal import show, title_of
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError, require_extra
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.methods.catalog import METHODS, SERVABLE, Choice, choice_named
from hems_forecast.methods.comparison.columns import KEY, as_text
from hems_forecast.methods.comparison.ranking import Ranking, as_one_table, overall, rank
from hems_forecast.methods.comparison.trials import Contest, Entry, enter
from hems_forecast.methods.total import total_of
from hems_forecast.methods.zharova_scherz.feature_groups import GROUPS

_QUICK_LEARNER = "msvr"  # It trains in seconds and needs no extra.
_MAX_TABLES, _MAX_NOTES = 8, 10
_PAGE = ".html"
_ONLY_IF_WIDE = ["pinball", "forecasting_s"]
_WIDE = 120


def _list_methods(asked: bool) -> None:
    if not asked:
        return
    for origin, methods in groupby(METHODS.values(), key=lambda method: method.source):
        typer.echo(origin)
        for method in methods:
            extra = (
                f" [{method.extra}{'' if method.installed else ': not installed'}]" if method.extra else ""
            )
            typer.echo(f"  {method.name:<20} {method.summary}{' [service]' * method.servable}{extra}")
    typer.echo(
        f"\nFeature groups for Zharova and Scherz's methods, as in lstm+weather:\n  {', '.join(GROUPS)}"
    )
    typer.echo("\n[service]: can be chosen for a load in the options.")
    typer.echo("[train], [methods]: needs that extra, as in pip install '.[train]' in the project's folder.")
    raise typer.Exit


@takes_input
def command(
    source: Source,
    methods: Annotated[
        str | None,
        typer.Option(help="Names with commas between, or all. By default, those that take seconds."),
    ] = None,
    features: Annotated[bool, typer.Option("--features", help="Rank the feature groups instead.")] = False,
    series: Annotated[
        str | None, typer.Option(help="Only these series or homes, with commas between.")
    ] = None,
    total: Annotated[bool, typer.Option("--total", help="Compare on the sum of the homes.")] = False,
    out: Annotated[
        list[Path] | None, typer.Option(help="A .csv, .parquet, .json or .html file. Can be repeated.")
    ] = None,
    last_days: Annotated[int, typer.Option(min=1, help="Test on this many days at the end.")] = 28,
    warmup_days: Annotated[
        int, typer.Option(min=1, max=36500, help="Days kept for training, at least.")
    ] = 14,
    hours: Annotated[int, typer.Option(min=1, max=MAX_HOURS, help="Hours ahead, from midnight.")] = 24,
    quick: Annotated[bool, typer.Option("--quick", help="Train the LSTMs and their kin briefly.")] = False,
    _list: Annotated[
        bool, typer.Option("--list", callback=_list_methods, is_eager=True, help="Show the methods.")
    ] = False,
) -> None:
    """Backtest several methods on the same hours, and rank them."""
    choices = [replace(choice, quick=quick) for choice in _choices(methods, features)]
    for path in out or ():
        source.check_output(path, (*TABLE_ENDINGS, _PAGE))
        if path.suffix.lower() == _PAGE:
            require_extra("matplotlib", "plot", "An HTML report")
    loads, site = source.read()
    chosen = _chosen(loads, _names(series))
    if total:
        chosen = [total_of(chosen, site.calendar)]
    plan = Plan(warmup_days, last_days, hours=hours)
    testable, notes = _testable(chosen, plan, site.calendar)
    contest = Contest(testable, [] if total else loads, site, plan)
    entries = []
    for number, choice in enumerate(choices, start=1):
        say(f"Running {choice.name} ({number} of {len(choices)}).")
        entries.append(enter(choice, contest))
    rankings, reasons = rank(contest, entries), _reasons(entries)
    if not rankings:
        raise InputError(reasons[0])
    _print(rankings, notes + reasons)
    for path in out or ():
        if path.suffix.lower() == _PAGE:
            _write_page(path, source.path.name, rankings, notes + reasons, site.calendar)
        else:
            write_table(as_one_table(rankings), path)


def _names(listed: str | None) -> list[str]:
    return [name for part in (listed or "").casefold().split(",") if (name := part.strip())]


def _choices(methods: str | None, features: bool) -> list[Choice]:
    names = _names(methods) or ([_QUICK_LEARNER] if features else [*SERVABLE, _QUICK_LEARNER])
    choices = [choice_named(name) for name in names if name != "all"]
    for choice in choices:
        choice.require_installed()
    if "all" in names:  # Those that lack their extra are left out with a note.
        choices = [*map(Choice, METHODS.values()), *choices]
    if features:
        learners = [choice.method for choice in choices if choice.method.takes_features]
        if not learners:
            raise InputError("--features needs one of Zharova and Scherz's methods, such as --methods msvr.")
        others = [choice for choice in choices if not choice.method.takes_features]
        choices = [Choice(method, group) for method in learners for group in GROUPS] + others
    return list({choice.name: choice for choice in choices}.values())


def _chosen(loads: list[LoadSeries], wanted: Sequence[str]) -> list[LoadSeries]:
    """The loads whose name or home is wanted; all of them if none is."""
    names = {load: {load.name.casefold(), load.home.casefold()} for load in loads}
    if unknown := set(wanted).difference(*names.values()):
        some = ", ".join(sorted({repr(load.name) for load in loads})[:_MAX_NOTES])
        raise InputError(f"The file has no series or home {min(unknown)!r}: its series include {some}.")
    return [load for load in loads if not wanted or names[load].intersection(wanted)]


def _testable(loads: list[LoadSeries], plan: Plan, calendar: Calendar) -> tuple[list[LoadSeries], list[str]]:
    """The loads with readings to score, and a note for each of the others."""
    testable, notes = [], []
    for load in loads:
        if np.isfinite(load.at(plan.origins(load, calendar)[:, None] + np.arange(plan.hours))).any():
            testable.append(load)
        else:
            notes.append(
                f"{load.name!r} of {load.home!r} has no readings to test on after {plan.warmup_days} days "
                "of warm-up: give more history, or fewer --warmup-days."
            )
    if not testable:
        raise InputError(notes[0])
    return testable, notes


def _reasons(entries: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(trial for entry in entries for trial in entry.trials if isinstance(trial, str)))


def _print(rankings: Sequence[Ranking], notes: Sequence[str]) -> None:
    few = len(rankings) <= _MAX_TABLES
    for ranking in rankings:
        if few:
            show(f"{title_of(ranking.series)} ({ranking.basis})")
            _print_table(ranking.table)
            show(ranking.verdict)
            show()
        else:
            show(f"{title_of(ranking.series)}: {ranking.verdict}")
    if not (means := overall(rankings)).empty:
        show("Means over the series that every method could forecast")
        _print_table(means)
    show(KEY if few else "For each series' table, use --series or --out.")
    for note in notes[:_MAX_NOTES]:
        say(f"Left out: {note}")
    if len(notes) > _MAX_NOTES:
        say(f"Left out: {len(notes) - _MAX_NOTES} more, which an HTML report lists.")


def _print_table(ranked: pd.DataFrame) -> None:
    console = Console()
    text = as_text(ranked if console.width >= _WIDE else ranked.drop(columns=_ONLY_IF_WIDE, errors="ignore"))
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    for heading in text.columns:
        width = max(map(len, [*text[heading], *heading.split()]))
        table.add_column(heading, justify="left" if heading == "Method" else "right", width=width)
    for row in text.itertuples(index=False):
        table.add_row(*row)
    # A narrow terminal may wrap a line, but a figure is never cut.
    console.width = max(console.width, sum((column.width or 0) + 1 for column in table.columns))
    console.print(table)


def _write_page(
    path: Path, title: str, rankings: Sequence[Ranking], notes: Sequence[str], calendar: Calendar
) -> None:
    from hems_forecast.methods.comparison.page import page_of  # This needs the plot extra.

    with replacing(path) as draft:
        draft.write_text(page_of(title, rankings, notes, calendar), encoding="utf-8", errors="replace")
