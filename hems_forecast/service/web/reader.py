"""The child process that reads an uploaded file: `python -m ...reader FOLDER SETTINGS`."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.core.series import LoadSeries
from hems_forecast.service.options import MAX_SERIES
from hems_forecast.service.web.uploads import ANSWER_NAME, ARRAYS_NAME, FILE_NAME
from hems_forecast.sources.files.loads import read_loads
from hems_forecast.sources.files.settings import ReadSettings

MAX_HOURS = 2_000_000  # of all series together, which the service then holds in memory


def answer_for(folder: Path, settings: ReadSettings) -> dict[str, Any]:
    path = folder / FILE_NAME
    try:
        loads = read_loads(path, settings)
        series = [load.trimmed() for load in loads.series if load.measured_hours]
        _check_fits(series)
    except HemsError as error:
        return {"refusal": str(error).replace(str(path), FILE_NAME).replace(FILE_NAME, "this file", 1)}
    np.savez(folder / ARRAYS_NAME, *(load.kwh for load in series))
    return {
        "summary": loads.understood,
        "notes": loads.notes,
        "series": [(load.name, int(load.start)) for load in series],
    }


def _check_fits(series: list[LoadSeries]) -> None:
    homes = len({load.home for load in series})
    if not series:
        raise InputError("This file has no complete hour of readings: download a longer period.")
    if homes > 1:
        raise InputError(f"This file holds {homes:,} homes or meters: send a file with yours alone.")
    if len(series) > MAX_SERIES or sum(len(load.kwh) for load in series) > MAX_HOURS:
        raise InputError(
            f"This file holds over {MAX_SERIES} loads or {MAX_HOURS:,} hours in all: send it in parts."
        )


def main(folder: Path, settings: str) -> None:
    if sys.platform != "win32":
        os.nice(10)
    answer = answer_for(folder, TypeAdapter(ReadSettings).validate_json(settings))
    (folder / ANSWER_NAME).write_text(json.dumps(answer))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
