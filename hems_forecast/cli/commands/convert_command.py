"""The `convert` command writes any readable meter file as a plain table of kWh."""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from hems_forecast.cli.inputs import Source, StepOption, check_step, say, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.core.series import LoadSeries

_STEP_NAMES = {60: "hours", 30: "half-hours", 15: "quarter-hours"}


@takes_input
def command(
    source: Source,
    out: Annotated[Path, typer.Option(help="Where to write: .csv, .parquet or .json.")],
    step: StepOption = 60,
) -> None:
    """Turn a meter file into home, series, time, kwh by the hour, or by a finer step."""
    check_step(step)
    source.check_output(out)
    source.site()  # Nothing in it is written, but a wrong option is still a mistake.
    loads = [load.as_metered() for load in source.load_file().series]
    table = _long_table(loads, step)
    if table.empty:
        raise InputError(
            f"{source.path.name} has no readings as fine as {step} minutes: use a longer --step."
        )
    if coarse := sum(load.measured_hours for load in loads) - len(table) * step // 60:
        say(f"Note: Hours left out because they were not metered every {step} minutes: {coarse:,}.")
    write_table(table, out)
    say(f"Wrote {len(table):,} {_STEP_NAMES[step]} to {out}.")


def _long_table(loads: list[LoadSeries], step: int) -> pd.DataFrame:
    per_step = partial(np.repeat, repeats=[len(load.kwh) * 60 // step for load in loads])
    hours = np.concatenate([load.hours for load in loads])
    seconds = hours[:, None] * SECONDS_PER_HOUR + np.arange(0, SECONDS_PER_HOUR, step * 60)
    kwh = [load.kwh if step == 60 else load.in_steps(load.hours, step).ravel() for load in loads]
    table = pd.DataFrame(
        {
            "home": per_step(np.array([load.home for load in loads], dtype=object)),
            "series": per_step(np.array([load.name for load in loads], dtype=object)),
            "time": pd.to_datetime(seconds.ravel(), unit="s", utc=True).as_unit("us"),
            "kwh": np.concatenate(kwh),
        }
    )
    return table.dropna(subset="kwh")
