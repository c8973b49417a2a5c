"""The options that the portfolio commands share, and opening a portfolio by them."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress, TaskID

from hems_forecast.cli.inputs import Source, say
from hems_forecast.methods.catalog import choice_named
from hems_forecast.portfolio.homes.customers import Customers
from hems_forecast.portfolio.homes.overview import BATCH
from hems_forecast.portfolio.run import Portfolio, open_portfolio
from hems_forecast.portfolio.settings import Aggregation, Classifier, ClusterModel, NewcomerSettings, Settings
from hems_forecast.portfolio.sharing.collection import is_collection, read_collection
from hems_forecast.sources.files.loads import stream_homes
from hems_forecast.sources.files.properties import read_properties

_members = partial(typer.Option, rich_help_panel="Members")
_method = partial(typer.Option, case_sensitive=False, rich_help_panel="Method")
_new = partial(typer.Option, case_sensitive=False, rich_help_panel="New customers")
_scale = partial(typer.Option, rich_help_panel="Scale")

HOMES_HELP = "A row per home: join and leave dates, groups, and properties such as annual_kwh."
Seed = Annotated[int, _method(min=0, max=2**32 - 1, help="The same seed gives the same result.")]


@dataclass(frozen=True)
class Choices:
    homes: Annotated[Path | None, _members(help=HOMES_HELP)] = None
    group_by: Annotated[str | None, _members(metavar="COLUMN", help="Also forecast each group in it.")] = None
    listed_only: Annotated[bool, _members("--listed-only", help="Leave out homes that --homes lacks.")] = (
        False
    )
    model: Annotated[str, _method(metavar="NAME", help="Forecasts each home; see compare --list.")] = (
        "pretrained"
    )
    method: Annotated[Aggregation, _method(help="How homes are added up.")] = Aggregation.RECONCILED
    seed: Seed = 0
    classifier: Annotated[Classifier, _new(help="From properties to clusters.")] = Classifier.LDA
    cluster_model: Annotated[ClusterModel, _new(help="Each cluster's regression.")] = ClusterModel.LINEAR
    lag: Annotated[bool, _new(help="Whether it reads the cluster's last day.")] = True
    jobs: Annotated[int | None, _scale(min=1, max=256, help="Processes; by default one per core.")] = None
    scheduler: Annotated[str | None, _scale(metavar="ADDRESS", help="Run on this Dask cluster.")] = None

    @property
    def settings(self) -> Settings:
        newcomers = NewcomerSettings(self.classifier, self.cluster_model, self.lag)
        return Settings(self.model, self.method, newcomers, self.seed, self.jobs, self.scheduler)


def takes_choices(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of `Choices` in place of the command's `choices` parameter."""
    options = inspect.signature(Choices).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        command(choices=Choices(**{name: given.pop(name) for name in options}), **given)

    own = [option for name, option in inspect.signature(command).parameters.items() if name != "choices"]
    run.__signature__ = inspect.Signature([*own, *options.values()])  # type: ignore[attr-defined]
    return run


@contextmanager
def opened(
    source: Source, choices: Choices, shared: Path | None = None, out: Path | None = None
) -> Iterator[Portfolio]:
    """Read the homes, showing progress on a terminal until the block ends."""
    choice_named(choices.model).require_installed()
    site = source.site()
    if source.settings.timezone is None:
        say("Note: Days run from midnight UTC; give --timezone to forecast the market's own day.")
    table = read_properties(choices.homes, source.settings) if choices.homes else None
    customers = Customers(table, choices.group_by, choices.listed_only)
    only_shared = shared is None and is_collection(source.path)
    shared = source.path if only_shared else shared
    no_meters = [path for path in (choices.homes, source.weather, shared, out) if path]
    batches = () if only_shared else stream_homes(source.path, source.settings, BATCH, skip=no_meters)
    collected = partial(read_collection, shared) if shared else tuple
    with (
        _progress_bar() as advance,
        open_portfolio(batches, site, customers, choices.settings, advance, collected) as portfolio,
    ):
        yield portfolio


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    console, stages = Console(stderr=True), dict[tuple[str, int | None], TaskID]()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:

        def advance(stage: str, steps: int, total: int | None) -> None:
            if (stage, total) not in stages:
                for finished in stages.values():
                    bar.update(finished, visible=False)
                stages[stage, total] = bar.add_task(stage, total=total)
            bar.update(stages[stage, total], advance=steps, visible=True)

        yield advance
