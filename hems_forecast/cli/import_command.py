"""`import`: past readings into the service's store."""

import time
from dataclasses import replace
from typing import Annotated

import typer

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.run_command import ConfigFile
from hems_forecast.core.errors import InputError
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.service.clock import hour_of
from hems_forecast.service.importing import import_series, import_weather, stored_timezone
from hems_forecast.service.options import suggestion
from hems_forecast.service.options_file import read_options


@takes_input
def command(
    source: Source,
    config: ConfigFile,
    home: Annotated[str | None, typer.Option(help="Which home, in a file that holds several.")] = None,
    series: Annotated[str | None, typer.Option(help="The load's name, for a file that holds one.")] = None,
) -> None:
    """Put past readings into the service's store. The service may be running."""
    options = read_options(config)
    timezone = source.settings.timezone or options.timezone or stored_timezone(options)
    loads, site = replace(source, settings=replace(source.settings, timezone=timezone)).read()
    loads = _named(_of_home(loads, home), series)
    imported = import_series(options, loads, hour_of(time.time()))
    for one in imported:
        say(f"{one.name}: {one.hours:,} hours, of which {one.changed:,} are new or corrected.")
    if unused := ", ".join(one.name for one in imported if not one.is_forecast):
        say(f"Note: Kept, but not forecast until a load in the options has that name: {unused}.")
    if source.weather:
        say(f"Weather: {import_weather(options, site.weather):,} hours.")


def _of_home(loads: list[LoadSeries], home: str | None) -> list[LoadSeries]:
    chosen = [load for load in loads if home in (None, load.home)]
    if home and not chosen:
        hint = suggestion(home, {load.home for load in loads})
        raise InputError(f"The file has no home {home!r}{hint}: check --home.")
    return chosen


def _named(loads: list[LoadSeries], name: str | None) -> list[LoadSeries]:
    if name and len(loads) > 1:
        raise InputError(f"--series names a file's only load, but this one holds {len(loads)}: leave it out.")
    return [replace(load, name=name, kind=SeriesKind.APPLIANCE) if name else load for load in loads]
