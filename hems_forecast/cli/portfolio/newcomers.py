"""`portfolio newcomers` compares the ways of forecasting new customers on a retailer's own homes."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, takes_input
from hems_forecast.cli.portfolio.options import HOMES_HELP, Choices, Seed, opened
from hems_forecast.cli.terminal import show, show_table
from hems_forecast.core.hours import DAY, WEEK
from hems_forecast.portfolio.newcomers.trial import CHOICES, NewcomerTrial

_TEST_DAYS = 7


@takes_input
def command(
    source: Source,
    homes: Annotated[Path, typer.Option(help=HOMES_HELP)],
    draws: Annotated[int, typer.Option(min=1, max=100, help="How often to draw the new homes.")] = 3,
    seed: Seed = 0,
) -> None:
    """Treat 30 % of the homes as new over the last week, and compare the classifiers."""
    with opened(source, Choices(homes, seed=seed)) as portfolio:
        end = portfolio.overview.period[1]
        recent = [point.load.before(end) for point in portfolio.overview.sample]
        recent = [home for home in recent if not np.isnan(home.at(np.arange(end - DAY, end))).all()]
        recent = [home for home in recent if home.start <= end - 2 * WEEK - DAY]
        trial = NewcomerTrial(_TEST_DAYS, draws, seed, lambda: portfolio.progress("Drawing", 1, draws))
        average, found = trial.run(recent, portfolio.customers.properties, source.site(), CHOICES)
    rows = [
        [
            name,
            f"{own.newcomer / average.newcomer:.2f}",
            f"{own.portfolio / average.portfolio:.2f}",
            f"{own.inside_80:.1%}",
        ]
        for name, own in found.items()
    ]
    show(f"Hourly MAE, divided by that with the average home's forecast, among {len(recent)} homes")
    show_table(["", "Newcomer", "Portfolio", "In 80 %"], rows)
