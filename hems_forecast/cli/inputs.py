"""This module gives commands their INPUT and the options that go with it.

@takes_input
def command(source: Source, hours: int = 24) -> None:
    series, site = source.read()
"""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from hems_forecast.cli.outputs import TABLE_ENDINGS, check_output
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.quarters import STEP_MINUTES
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.core.weather import Weather
from hems_forecast.sources.files.loads import LoadFile, read_loads
from hems_forecast.sources.files.settings import DateOrder, Decimal, Energy, ReadSettings, Stamps, UnitChoice
from hems_forecast.sources.files.weather import read_weather

_settling = partial(typer.Option, case_sensitive=False, rich_help_panel="Where the file does not say")

StepOption = Annotated[int, typer.Option(help="Minutes in each row: 60, 30 or 15.")]

_INPUT = Annotated[
    Path, typer.Argument(metavar="INPUT", help="Meter readings: CSV, Parquet, Excel or NEM12.")
]
_OPTIONS: dict[str, Any] = {
    "timezone": Annotated[str | None, typer.Option(help="The home's time zone, such as Europe/Berlin.")],
    "country": Annotated[str | None, typer.Option(help="For public holidays, such as DE or DE-BY.")],
    "weather": Annotated[
        Path | None, typer.Option(help="A file with time, and temp_c, cloud_pct or ghi_wm2.")
    ],
    "unit": Annotated[UnitChoice | None, _settling(help="The unit of the values.")],
    "energy": Annotated[Energy | None, _settling(help="Energy used in each interval, or a running counter.")],
    "stamps": Annotated[Stamps | None, _settling(help="Which end of its interval a time names.")],
    "date_order": Annotated[DateOrder | None, _settling(help="How to read a date such as 01/02/2025.")],
    "decimal": Annotated[Decimal | None, _settling(help="The decimal mark.")],
    "encoding": Annotated[str | None, _settling(help="The text encoding, such as cp1250.")],
    "household": Annotated[str | None, _settling(help="The column or entity that is the whole home.")],
}


@dataclass(frozen=True)
class Source:
    """A source is INPUT with its options, before it is read."""

    path: Path
    settings: ReadSettings = field(default_factory=ReadSettings)
    country: str | None = None
    weather: Path | None = None

    def read(self) -> tuple[list[LoadSeries], Site]:
        """Give the loads and the site, for a command that forecasts."""
        loads, site = self.read_all()
        return loads.series, site

    def read_all(self) -> tuple[LoadFile, Site]:
        """Give all that the file holds and the site, and say so if the home's clock is not known."""
        site = self.site()
        loads = self.load_file()
        if self.settings.timezone is None:
            say("Note: Days and clock hours are in UTC; give the home's --timezone for a better forecast.")
        return loads, site

    def check_output(self, path: Path | None, endings: Collection[str] = TABLE_ENDINGS) -> None:
        """Refuse, before the long work, a path that cannot be written or that is one of the inputs."""
        check_output(path, endings)
        inputs = [file for file in (self.path, self.weather) if file and file.exists()]
        if path and path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"Writing {path} would overwrite an input: choose another name.")

    def load_file(self) -> LoadFile:
        """Read the file, and say on stderr how it was read."""
        loads = read_loads(self.path, self.settings)
        say(f"Read {self.path.name}: {loads.understood}.")
        for note in loads.notes:
            say(f"Note: {note}")
        return loads

    def site(self) -> Site:
        calendar = Calendar(self.settings.timezone or "UTC", self.country)
        if self.weather is None:
            return Site(calendar, Weather())
        return Site(calendar, read_weather(self.weather, self.settings))


def check_step(step: int) -> None:
    if step not in STEP_MINUTES:
        raise InputError(f"There is no step of {step} minutes: set --step to 60, 30 or 15.")


def say(message: str) -> None:
    """Print to stderr, with no control character from a user's file left to reach the terminal."""
    typer.echo("".join(letter if letter.isprintable() else " " for letter in message), err=True)


def takes_input(command: Callable[..., None], without: Collection[str] = ()) -> Callable[..., None]:
    """Put INPUT and its options in place of the command's `source` parameter."""
    options = [name for name in _OPTIONS if name not in without]

    @wraps(command)
    def run(input_path: Path, **given: Any) -> None:
        chosen = {name: given.pop(name) for name in options}
        settings = ReadSettings(**{item.name: chosen.get(item.name) for item in fields(ReadSettings)})
        command(source=Source(input_path, settings, chosen.get("country"), chosen.get("weather")), **given)

    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        keyword("input_path", annotation=_INPUT),
        *(own[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in own if name != "source"),
        *(keyword(name, annotation=_OPTIONS[name], default=None) for name in options),
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
