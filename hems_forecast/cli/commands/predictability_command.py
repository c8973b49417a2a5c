"""`predictability`: how far each series' forecast can be trusted."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from hems_forecast.cli.inputs import Source, takes_input
from hems_forecast.cli.outputs import write_table
from hems_forecast.cli.terminal import show, show_table, title_of, with_progress
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.evaluation.predictability import Predictability, assess


@takes_input
def command(
    source: Source,
    out: Annotated[Path | None, typer.Option(help="A .csv, .parquet or .json file.")] = None,
) -> None:
    """Grade each series by the error of its last four weeks, with its entropy beside it."""
    source.check_output(out)
    series, site = source.read()
    forecaster = default_forecaster()
    verdicts = {
        load: assess(forecaster, load, site, load.trimmed().end) for load in with_progress(series, "Scoring")
    }
    show_table(
        ["Series", "Grade", "Error", "In 80 % band", "wPE", "wPE corrected"],
        [[title_of(load), *_figures(verdict)] for load, verdict in verdicts.items()],
        text_columns=2,
    )
    show()
    for load, verdict in verdicts.items():
        show(f"{title_of(load)}: {verdict.sentence}")
    if out:
        rows = [
            {"home": load.home, "series": load.name} | verdict.as_dict() for load, verdict in verdicts.items()
        ]
        write_table(pd.DataFrame(rows), out)


def _figures(verdict: Predictability) -> list[str]:
    shares = [
        "-" if it is None else f"{100 * it:.0f} %" for it in (verdict.relative_error, verdict.inside_80)
    ]
    entropies = ["-" if it is None else f"{it:.3f}" for it in (verdict.wpe, verdict.wpe_corrected)]
    return [verdict.grade, *shares, *entropies]
