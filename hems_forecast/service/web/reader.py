"""This child process reads an uploaded file. It is run as `python -m ...reader FOLDER SETTINGS`."""

import os
import sys
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.series import HOUSEHOLD, LoadSeries, SeriesKind
from hems_forecast.metering.metered import Metered
from hems_forecast.service.importing import metered_of
from hems_forecast.service.names import PANELS, series_key
from hems_forecast.service.options import MAX_SERIES
from hems_forecast.service.web.understood import FileSeries, Understood, save_refusal
from hems_forecast.service.web.uploads import FILE_NAME
from hems_forecast.sources.files.loads import LoadFile, read_loads
from hems_forecast.sources.files.settings import ReadSettings

MAX_HOURS = 2_000_000  # This counts all series together, since the service holds them in memory.


def read_upload(folder: Path, settings: ReadSettings) -> None:
    """Read the file in `folder`, and save beside it what was understood or why it is refused."""
    path = folder / FILE_NAME
    try:
        _understood(read_loads(path, settings)).save(folder)
    except HemsError as error:
        save_refusal(folder, str(error).replace(str(path), FILE_NAME).replace(FILE_NAME, "this file", 1))


def _understood(file: LoadFile) -> Understood:
    if (homes := len({one.home for one in file.series})) > 1:
        raise InputError(f"This file holds {homes:,} homes or meters: send a file with yours alone.")
    home = file.series[0].home
    loads = [one for one in file.series if one.kind is not SeriesKind.SOLAR]
    series = [one.trimmed() for one in (*loads, file.homes[home].solar) if one and one.measured_hours]
    if not series:
        raise InputError("This file has no complete hour of readings: download a longer period.")
    if len(series) > MAX_SERIES or sum(len(one.kwh) for one in series) > MAX_HOURS:
        raise InputError(
            f"This file holds over {MAX_SERIES} loads or {MAX_HOURS:,} hours in all: send it in parts."
        )
    home_meters = [run for run in file.metered[home] if run.role != "load" or run.channel == HOUSEHOLD]
    found = [_file_series(one, file.metered[home]) for one in series]
    return Understood(file.understood, file.notes, found, home_meters)


def _file_series(series: LoadSeries, metered: list[Metered]) -> FileSeries:
    name = PANELS if series.kind is SeriesKind.SOLAR else series.name
    own = [run for run in metered if series.is_appliance and (run.channel, run.role) == (name, "load")]
    said = series.as_metered().measured_hours
    facts = {
        "key": PANELS if name == PANELS else series_key(name),
        "first": start_of(series.start).isoformat(),
        "last": start_of(series.end - 1).isoformat(),
        "hours": said,
        "missing": len(series.kwh) - said,
        "kwh_per_day": round(float(np.nanmean(series.kwh)) * DAY, 3),
        # A table of series may name the panels or the grid, which then appear once more as a load.
        "is_repeat": series.is_appliance and not own,
    }
    return FileSeries(name, facts, own or metered_of(series))


def main(folder: Path, settings: str) -> None:
    if sys.platform != "win32":
        os.nice(10)
    read_upload(folder, TypeAdapter(ReadSettings).validate_json(settings))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
