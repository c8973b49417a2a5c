"""`forecast`: the hours after the last reading."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import check_output, replacing, write_table
from hems_forecast.cli.terminal import show, show_table, title_of, with_progress
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import require_extra
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import start_of
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.engine import Issued, issue
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.frames import forecast_rows, joined
from hems_forecast.forecasting.scores import BAND_LEVELS
from hems_forecast.methods.catalog import DEFAULT, forecaster_named

_PICTURES = (".png", ".svg", ".pdf")
_MAX_HOURLY_TABLES = 1


@takes_input
def command(
    source: Source,
    hours: Annotated[int, typer.Option(min=1, max=MAX_HOURS, help="How many hours to forecast.")] = 24,
    out: Annotated[Path | None, typer.Option(help="A .csv, .parquet or .json file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A .png, .svg or .pdf file.")] = None,
    model: Annotated[str, typer.Option(help="A name from compare --list.")] = DEFAULT,
) -> None:
    """Forecast the hours after the last reading of each series."""
    source.check_output(out)
    check_output(plot, _PICTURES)
    if plot:
        require_extra("matplotlib", "plot", "--plot")
    forecaster = forecaster_named(model)
    series, site = source.read()
    series = [load.trimmed() for load in series if load.measured_hours]
    issued: dict[LoadSeries, Issued] = {}
    for end in with_progress(sorted({load.end for load in series}), "Forecasting"):
        together = [load for load in series if load.end == end]
        issued.update(zip(together, issue(forecaster, together, site, end, hours), strict=True))
    results = [(load, issued[load]) for load in series]

    _show(results, site)
    if out:
        parts = [forecast_rows(load, np.array([own.start]), own.forecast) for load, own in results]
        write_table(joined(parts), out)
    if plot:
        from hems_forecast.cli.forecast_plot import figure_of  # needs the plot extra

        with replacing(plot) as draft:
            figure_of(results, site.calendar).savefig(draft)


def _show(results: list[tuple[LoadSeries, Issued]], site: Site) -> None:
    homes = [result for result in results if not result[0].is_appliance] or results
    if len(homes) <= _MAX_HOURLY_TABLES:
        for load, issued in homes:
            show(f"{title_of(load)}, kWh by the hour ({site.calendar.timezone})")
            _show_hours(issued.forecast, issued.start, site.calendar)
            show()
    show(f"Totals over {len(results[0][1].forecast.mean)} hours, kWh")
    show_table(
        ["Series", "From", "Model", "Mean", "p10", "p90"],
        [_total_row(load, issued, site.calendar) for load, issued in results],
        text_columns=3,
    )
    if any(issued.model == FALLBACK.name for _, issued in results):
        say("Note: a fallback is a wide guess, given for a series with under a day of readings.")
    if site.weather.values and any(np.isnan(site.weather.at(np.array(own.start))) for _, own in results):
        say("Note: the weather file does not reach the hours forecast; add a weather forecast to it.")


def _show_hours(forecast: Forecast, start: int, calendar: Calendar) -> None:
    figures = np.column_stack([forecast.mean, *map(forecast.quantile, BAND_LEVELS)])
    rows = [
        [_local(start + ahead, calendar), *(f"{kwh:.3f}" for kwh in row)] for ahead, row in enumerate(figures)
    ]
    show_table(["Hour", "Mean", "p10", "p50", "p90"], rows)


def _total_row(load: LoadSeries, issued: Issued, calendar: Calendar) -> list[str]:
    total = issued.forecast.total()
    figures = (f"{kwh:.2f}" for kwh in (total.mean, total.p10, total.p90))
    return [title_of(load), _local(issued.start, calendar), issued.model, *figures]


def _local(hour: int, calendar: Calendar) -> str:
    return start_of(hour).astimezone(calendar.zone).strftime("%Y-%m-%d %H:%M")
