"""`forecast` forecasts the hours after the last reading."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import Source, StepOption, check_step, say, takes_input
from hems_forecast.cli.outputs import check_output, replacing, write_table
from hems_forecast.cli.solar_and_steps import (
    Grid,
    ShownForecast,
    SolarOption,
    chosen_series,
    note_coarse_readings,
    step_words,
    table_in_steps,
)
from hems_forecast.cli.terminal import show, show_table, title_of, with_progress
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import require_extra
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Hour, start_of
from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.engine import Issued, issue
from hems_forecast.forecasting.forecaster import MAX_HOURS, Forecaster
from hems_forecast.forecasting.frames import joined
from hems_forecast.forecasting.grid import GridForecast
from hems_forecast.forecasting.solar.forecaster import SolarForecaster
from hems_forecast.methods.catalog import DEFAULT, forecaster_named

_PICTURES = (".png", ".svg", ".pdf")


@takes_input
def command(
    source: Source,
    hours: Annotated[int, typer.Option(min=1, max=MAX_HOURS, help="How many hours to forecast.")] = 24,
    out: Annotated[Path | None, typer.Option(help="A .csv, .parquet or .json file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A .png, .svg or .pdf file.")] = None,
    model: Annotated[str, typer.Option(help="A name from compare --list.")] = DEFAULT,
    step: StepOption = 60,
    solar: SolarOption = False,
) -> None:
    """Forecast the hours after the last reading of each series."""
    check_step(step)
    source.check_output(out)
    check_output(plot, _PICTURES)
    if plot:
        require_extra("matplotlib", "plot", "--plot")
    forecaster = forecaster_named(model)
    file, site = source.read_all()
    series, grids = chosen_series(file, solar)
    series = [one for one in series if one.measured_hours]
    note_coarse_readings(series, step)

    starts = {one: one.trimmed().end for one in series}
    # An inverter may fall silent at dusk, long before the household's last reading.
    starts |= {grid.solar: max(starts[grid.solar], starts[grid.household]) for grid in grids}
    issued = _issue(forecaster, starts, site, hours)
    results = [_of_series(one, issued[one], site.calendar, step) for one in series]
    for grid in grids:
        use, made = issued[grid.household], issued[grid.solar]
        if use.start != made.start:
            [use] = issue(forecaster, [grid.household], site, made.start, hours)
        results.append(_of_grid(grid, use, made, site.calendar, step))

    _show(results, site, hours, step)
    if out:
        parts = [
            one.table.rows(one.series.home, one.series.name, np.array([one.issued.start]), step)
            for one in results
        ]
        write_table(joined(parts), out)
    if plot:
        from hems_forecast.cli.forecast_plot import figure_of  # This needs the plot extra.

        with replacing(plot) as draft:
            figure_of(results, site.calendar, step).savefig(draft)


def _issue(
    forecaster: Forecaster, starts: dict[LoadSeries, Hour], site: Site, hours: int
) -> dict[LoadSeries, Issued]:
    """Forecast each series from its start. Panels have a model of their own, unless another is named."""
    issued: dict[LoadSeries, Issued] = {}
    for one, start in starts.items():
        if one.kind is SeriesKind.SOLAR and forecaster.name == DEFAULT:
            issued[one] = SolarForecaster().issue(one, site, start, hours)
    for start in with_progress(sorted(set(starts.values())), "Forecasting"):
        if together := [one for one in starts if starts[one] == start and one not in issued]:
            issued.update(zip(together, issue(forecaster, together, site, start, hours), strict=True))
    return issued


def _of_series(series: LoadSeries, issued: Issued, calendar: Calendar, step: int) -> ShownForecast:
    one = issued.forecast
    batch = Forecast(one.knots[None], one.mean[None], one.p_on[None], one.shared_errors)
    table = table_in_steps(batch, series, calendar, np.array([issued.start]), step)
    return ShownForecast(series, title_of(series), issued, table, {"": one.total()})


def _of_grid(grid: Grid, use: Issued, solar: Issued, calendar: Calendar, step: int) -> ShownForecast:
    hours = GridForecast.of_hours(use.forecast, solar.forecast)
    totals = {"": hours.total(), ", import": hours.imported.total(), ", export": hours.exported.total()}
    title = title_of(grid.household).removesuffix(grid.household.name) + grid.name
    return ShownForecast(
        grid, title, use, grid.table(use.forecast, solar.forecast, calendar, use.start, step), totals
    )


def _show(results: list[ShownForecast], site: Site, hours: int, step: int) -> None:
    calendar = site.calendar
    whole = [one for one in results if not one.issued.is_appliance] or results
    if len(whole) == 1 or (len({one.series.home for one in whole}) == 1 and not whole[0].issued.is_appliance):
        for one in whole:
            show(f"{one.title}, kWh by the {step_words(step)} ({calendar.timezone})")
            _show_steps(one, calendar, step)
            show()
    show(f"Totals over {hours} hours, kWh")
    rows = [
        [one.title + part, _local(one.issued.start, calendar), one.issued.model]
        + [f"{kwh:.2f}" for kwh in (total.mean, total.p10, total.p90)]
        for one in results
        for part, total in one.totals.items()
    ]
    show_table(["Series", "From", "Model", "Mean", "p10", "p90"], rows, text_columns=3)
    _say_notes([one.issued for one in results], site)


def _say_notes(issued: list[Issued], site: Site) -> None:
    if any(one.model == FALLBACK.name for one in issued):
        say("Note: a fallback is a wide guess, given for a series with under a day of readings.")
    starts = np.array([one.start for one in issued])
    known = [~np.isnan(site.weather.at(starts, quantity)) for quantity in site.weather.values]
    if known and not np.any(known, axis=0).all():
        say("Note: the weather file does not reach the hours forecast; add a weather forecast to it.")
    for note in {SolarForecaster().note(one, site) for one in issued if one.model == SolarForecaster.name} - {
        None
    }:
        say(f"Note: {note} Give --weather with cloud_pct or ghi_wm2.")


def _show_steps(shown: ShownForecast, calendar: Calendar, step: int) -> None:
    figures = np.column_stack([shown.table.columns[name][0] for name in ("mean", "p10", "p50", "p90")])
    rows = [
        [_local(shown.issued.start, calendar, ahead * step), *(f"{kwh:.3f}" for kwh in row)]
        for ahead, row in enumerate(figures)
    ]
    show_table(["Hour" if step == 60 else "From", "Mean", "p10", "p50", "p90"], rows)


def _local(hour: Hour, calendar: Calendar, minutes: int = 0) -> str:
    return (start_of(hour) + timedelta(minutes=minutes)).astimezone(calendar.zone).strftime("%Y-%m-%d %H:%M")
