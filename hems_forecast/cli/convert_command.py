"""`convert`: any readable meter file to hourly kWh."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.core.series import LoadSeries


@takes_input
def command(
    source: Source,
    out: Annotated[Path, typer.Option(help="Where to write: .csv, .parquet or .json.")],
) -> None:
    """Turn a meter file into home, series, time, kwh by the hour."""
    source.check_output(out)
    source.site()  # nothing in it is written, but a wrong option is still a mistake
    table = _long_table(source.series())
    write_table(table, out)
    say(f"Wrote {len(table):,} hours to {out}.")


def _long_table(loads: list[LoadSeries]) -> pd.DataFrame:
    per_hour = partial(np.repeat, repeats=[len(load.kwh) for load in loads])
    seconds = np.concatenate([load.hours for load in loads]) * SECONDS_PER_HOUR
    table = pd.DataFrame(
        {
            "home": per_hour(np.array([load.home for load in loads], dtype=object)),
            "series": per_hour(np.array([load.name for load in loads], dtype=object)),
            "time": pd.to_datetime(seconds, unit="s", utc=True).as_unit("us"),
            "kwh": np.concatenate([load.kwh for load in loads]),
        }
    )
    return table.dropna(subset="kwh")
