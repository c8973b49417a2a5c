"""This module holds what `forecast` and `backtest` share for `--solar` and `--step`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import typer

from hems_forecast.cli.inputs import say
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.forecast import Forecast, Total
from hems_forecast.core.hours import DAY, Floats, Hour, Ints
from hems_forecast.core.series import GRID, HOUSEHOLD, SOLAR, LoadSeries, SeriesKind
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.frames import ForecastTable
from hems_forecast.forecasting.grid import GridForecast, free_name
from hems_forecast.forecasting.quarters.split import in_quarters
from hems_forecast.sources.files.loads import LoadFile

_HISTORY_HOURS = 3 * DAY

SolarOption = Annotated[bool, typer.Option("--solar", help="Also forecast solar and the grid.")]


@dataclass(frozen=True, eq=False)
class Grid:
    """A home's grid is its household less its solar."""

    name: str
    household: LoadSeries
    solar: LoadSeries

    @property
    def home(self) -> str:
        return self.household.home

    def in_steps(self, hours: Ints, step_minutes: int) -> Floats:
        return self.household.in_steps(hours, step_minutes) - self.solar.in_steps(hours, step_minutes)

    def table(
        self, use: Forecast, solar: Forecast, calendar: Calendar, start: Hour, step: int
    ) -> ForecastTable:
        if step == 60:
            return ForecastTable.of(GridForecast.of_hours(use, solar))
        quarters = (
            in_quarters(use, self.household, calendar, start),
            in_quarters(solar, self.solar, calendar, start),
        )
        return ForecastTable.of(GridForecast.between(*quarters).in_steps(step))


@dataclass(frozen=True, eq=False)
class ShownForecast:
    """This is all that `forecast` prints, writes and draws of one series."""

    series: LoadSeries | Grid
    title: str
    issued: Issued  # The grid has its household's.
    table: ForecastTable
    totals: dict[str, Total]

    def history(self, step: int) -> Floats:
        """Give the last days' kWh in each step. A coarser reading is spread evenly."""
        hours = self.issued.start + np.arange(-_HISTORY_HOURS, 0)
        kwh = self.series.in_steps(hours, step)
        return np.where(np.isnan(kwh), self.series.in_steps(hours, 60) * step / 60, kwh).ravel()


def chosen_series(file: LoadFile, with_solar: bool) -> tuple[list[LoadSeries], list[Grid]]:
    """Give the series to forecast, and the grids among them. Solar alone needs no flag."""
    series: dict[str, list[LoadSeries]] = {}
    for one in file.series:
        series.setdefault(one.home, []).append(one)
    grids = []
    for name, home in file.homes.items():
        if home.solar and home.solar.measured_hours and (with_solar or not home.loads):
            loads = {load.name: load for load in home.loads}
            solar = replace(home.solar, name=free_name(SOLAR, loads))
            series[name] = [*home.loads, solar]
            if HOUSEHOLD in loads and loads[HOUSEHOLD].measured_hours:
                grids.append(Grid(free_name(GRID, loads), loads[HOUSEHOLD], solar))
    chosen = [one for own in series.values() for one in own]
    if with_solar and not any(one.kind is SeriesKind.SOLAR for one in chosen):
        say("Note: the input has no solar, so --solar adds nothing; name the panels' column or series solar.")
    return chosen, grids


def table_in_steps(
    forecasts: Forecast, series: LoadSeries, calendar: Calendar, origins: Ints, step: int
) -> ForecastTable:
    """Tabulate a batch of hourly forecasts, one for each of `origins`, in steps of `step` minutes."""
    if step == 60:
        return ForecastTable.of(forecasts, series.is_appliance)
    split = (
        in_quarters(forecasts[case], series, calendar, start) for case, start in enumerate(origins.tolist())
    )
    return ForecastTable.stacked(
        [ForecastTable.of(quarters.in_steps(step).unsigned(), series.is_appliance) for quarters in split]
    )


def note_coarse_readings(series: list[LoadSeries], step: int) -> None:
    if coarse := sum(np.isnan(one.in_steps(one.hours, step)).all() for one in series if step < 60):
        say(f"Note: {coarse} of {len(series)} series have coarser readings, so a general spread is used.")


def step_words(step: int) -> str:
    return {15: "quarter-hour", 30: "half-hour", 60: "hour"}[step]
