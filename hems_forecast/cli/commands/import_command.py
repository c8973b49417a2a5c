"""The `import` command puts past readings into the service's store."""

import time
from dataclasses import replace
from typing import Annotated

import typer

from hems_forecast.cli.commands.run_command import ConfigFile
from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.core.errors import InputError
from hems_forecast.core.series import SeriesKind
from hems_forecast.metering.metered import Metered
from hems_forecast.service.clock import hour_of
from hems_forecast.service.importing import import_metered, import_weather, metered_of, stored_timezone
from hems_forecast.service.options import suggestion
from hems_forecast.service.options_file import read_options
from hems_forecast.sources.files.loads import LoadFile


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
    file, site = replace(source, settings=replace(source.settings, timezone=timezone)).read_all()
    imported = import_metered(options, _named(file, _chosen_home(file, home), series), hour_of(time.time()))
    for one in imported:
        say(f"{one.name}: {one.hours:,} hours, of which {one.changed:,} are new or corrected.")
    if unused := ", ".join(one.name for one in imported if not one.is_forecast):
        say(f"Note: Kept, but not forecast until a load in the options has that name: {unused}.")
    if source.weather:
        say(f"Weather: {import_weather(options, site.weather):,} hours.")


def _chosen_home(file: LoadFile, home: str | None) -> str:
    if home is None and len(file.homes) > 1:
        raise InputError(
            f"The file holds {len(file.homes)} homes, and the service forecasts one: choose it with --home."
        )
    if home is not None and home not in file.homes:
        raise InputError(f"The file has no home {home!r}{suggestion(home, file.homes)}: check --home.")
    return home or next(iter(file.homes))


def _named(file: LoadFile, home: str, name: str | None) -> list[Metered]:
    loads = [load for load in file.series if load.home == home]
    if not name:
        # A series that the file names as a load stays one, although its meter also has a role.
        known = {load.name for load in file.homes[home].loads}
        named = [load for load in loads if load.name not in known and load.is_appliance]
        return [*file.metered[home], *(run for load in named for run in metered_of(load))]
    if len(loads) > 1:
        raise InputError(f"--series names a file's only load, but this one holds {len(loads)}: leave it out.")
    return metered_of(replace(loads[0], name=name, kind=SeriesKind.APPLIANCE))
