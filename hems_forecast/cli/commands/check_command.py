"""The `check` command lists a file's meter faults and unusual use."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from hems_forecast.advice.unusual import unusual_use
from hems_forecast.cli.inputs import Source, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.cli.terminal import show, with_progress
from hems_forecast.core.hours import SECONDS_PER_HOUR, Hour
from hems_forecast.core.series import HOUSEHOLD, SOLAR
from hems_forecast.core.site import Site
from hems_forecast.metering.home_energy import HomeEnergy

_COLUMNS = ["home", "series", "start", "end", "found", "kind", "sentence"]
_MOST_SHOWN = 40


@takes_input
def command(
    source: Source,
    out: Annotated[Path | None, typer.Option(help="A .csv, .parquet or .json file for all findings.")] = None,
) -> None:
    """List meter faults and unusual use, each with the time at which the readings first showed it."""
    source.check_output(out)
    file, site = source.read_all()
    rows = [
        (home, *finding)
        for home in with_progress(list(file.homes), "Checking")
        for finding in sorted(_findings(file.homes[home], site), key=lambda finding: finding[1])
    ]
    for home, _, start, *_, sentence in rows[-_MOST_SHOWN:]:
        where = f" {home}" if len(file.homes) > 1 else ""
        show(f"{site.calendar.date_of(start)}{where}: {sentence}")
    if len(rows) > _MOST_SHOWN:
        show(f"These are the last {_MOST_SHOWN} of {len(rows):,} findings; --out writes them all.")
    if not rows:
        show("No meter fault and no unusual use was found.")
    if out:
        table = pd.DataFrame(rows, columns=_COLUMNS)
        for name in ("start", "end", "found"):
            table[name] = pd.to_datetime(table[name].astype("int64") * SECONDS_PER_HOUR, unit="s", utc=True)
        write_table(table, out)


def _findings(energy: HomeEnergy, site: Site) -> Iterator[tuple[str, Hour, Hour, Hour, str, str]]:
    for verdict in energy.verdicts:
        # A fault of the grid or battery meter is listed under the series that it spoils.
        series = (
            verdict.channel
            if verdict.channel[0] != "/"
            else SOLAR
            if "solar" in verdict.channel
            else HOUSEHOLD
        )
        yield series, verdict.start, verdict.end, verdict.found, verdict.kind, verdict.sentence
    for load in energy.loads:
        for use in unusual_use(load, site):
            yield load.name, use.start, use.end, use.found, use.kind, use.sentence
