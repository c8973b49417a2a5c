"""This module holds the options that the portfolio commands share, and opens a portfolio by them."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from hems_forecast.cli.inputs import Source, StepOption, check_step, say
from hems_forecast.cli.portfolio.unattended import showing_progress, stopping_cleanly
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.methods.catalog import choice_named
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.meters import MeterFiles
from hems_forecast.portfolio.run import Portfolio, open_portfolio
from hems_forecast.portfolio.settings import Aggregation, Classifier, ClusterModel, NewcomerSettings, Settings
from hems_forecast.portfolio.sharing.collection import is_collection, read_collection
from hems_forecast.portfolio.weather import RegionalWeather
from hems_forecast.sources.files.properties import read_properties
from hems_forecast.sources.files.weather import read_weather_sets

_members = partial(typer.Option, rich_help_panel="Members")
_method = partial(typer.Option, case_sensitive=False, rich_help_panel="Method")
_new = partial(typer.Option, case_sensitive=False, rich_help_panel="New customers")
_scale = partial(typer.Option, rich_help_panel="Scale")

HOMES_HELP = "A row per home: join and leave dates, groups, and properties such as annual_kwh."
Seed = Annotated[int, _method(min=0, max=2**32 - 1, help="The same seed gives the same result.")]
Net = Annotated[bool, typer.Option("--net", help="The signed total of import less export.")]
Quantiles = Annotated[
    list[float] | None,
    typer.Option(metavar="LEVEL", help="Add a quantile to bid at, such as 0.35; repeatable."),
]
_LEVELS = 0.01, 0.99


@dataclass(frozen=True)
class Choices:
    homes: Annotated[Path | None, _members(help=HOMES_HELP)] = None
    group_by: Annotated[str | None, _members(metavar="COLUMN", help="Also forecast each group in it.")] = None
    listed_only: Annotated[bool, _members("--listed-only", help="Leave out homes that --homes lacks.")] = (
        False
    )
    weather_by: Annotated[
        str | None, _members(metavar="COLUMN", help="The column of regions in --homes and --weather.")
    ] = None
    net: Net = False
    step: StepOption = 60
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
        return Settings(
            self.model, self.method, newcomers, self.seed, self.jobs, self.scheduler, self.net, self.step
        )


def takes_choices(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of `Choices` in place of the command's `choices` parameter."""
    options = inspect.signature(Choices).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        command(choices=Choices(**{name: given.pop(name) for name in options}), **given)

    own = [option for name, option in inspect.signature(command).parameters.items() if name != "choices"]
    run.__signature__ = inspect.Signature([*own, *options.values()])  # type: ignore[attr-defined]
    return run


def levels_of(quantiles: Sequence[float] | None) -> list[float]:
    for level in quantiles or ():
        if not _LEVELS[0] <= level <= _LEVELS[1]:
            raise InputError(f"--quantile {level:g} is out of range: give {_LEVELS[0]} to {_LEVELS[1]}.")
    return sorted(set(quantiles or ()))


@contextmanager
def opened(
    source: Source, choices: Choices, shared: Path | None = None, skip: Sequence[Path] = ()
) -> Iterator[Portfolio]:
    """Read the homes, but not the files in `skip`, and show progress until the block ends."""
    choice_named(choices.model).require_installed()
    check_step(choices.step)
    only_shared = shared is None and is_collection(source.path)
    shared = source.path if only_shared else shared
    no_meters = [path for path in (choices.homes, source.weather, shared, *skip) if path]
    homes = () if only_shared else MeterFiles(source.path, source.settings, no_meters)
    collected = partial(read_collection, shared) if shared else tuple
    with stopping_cleanly():
        weather, customers = _weather(source, choices.weather_by), _customers(source, choices)
        if source.settings.timezone is None:
            say("Note: Days run from midnight UTC; give --timezone to forecast the market's own day.")
        with (
            showing_progress() as advance,
            open_portfolio(homes, weather, customers, choices.settings, advance, collected) as portfolio,
        ):
            yield portfolio


def _customers(source: Source, choices: Choices) -> Customers:
    labels = [column for column in (choices.group_by, choices.weather_by) if column]
    table = read_properties(choices.homes, source.settings, as_typed=labels) if choices.homes else None
    return Customers(table, choices.group_by, choices.listed_only, choices.weather_by)


def _weather(source: Source, by: str | None) -> RegionalWeather:
    calendar = Calendar(source.settings.timezone or "UTC", source.country)
    if by and not source.weather:
        raise InputError("--weather-by needs the regions' weather: add --weather FILE.")
    return RegionalWeather(
        calendar, read_weather_sets(source.weather, source.settings, by) if source.weather else {}
    )
