"""This module scores the forecast files of earlier runs against the readings that came later."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.forecasting.scores import inside
from hems_forecast.portfolio.forecast_file import read_forecast
from hems_forecast.portfolio.result import TOTAL, DayForecast
from hems_forecast.portfolio.run import Portfolio

_ENDINGS = (".csv", ".json", ".parquet")
_LEAD_HOURS = 12


@dataclass(frozen=True)
class LeadErrors:
    """These are the errors of the mean, which is what is bid. The shares are of the mean absolute load."""

    count: int
    mae: float
    relative: float
    bias: float  # This is positive if the forecasts were too high.
    inside_80: float


def read_issued(path: Path) -> tuple[list[DayForecast], list[str]]:
    """Read a forecast file or a folder of them, and say which of a folder's files are no forecast."""
    if not path.is_dir():
        return read_forecast(path), []
    days: dict[tuple[int, int, int, str], DayForecast] = {}
    skipped = []
    for file in sorted(path.rglob("[!.]*")):
        try:
            found = read_forecast(file) if file.suffix.lower() in _ENDINGS else []
            days |= {(day.start, day.origin, day.step_minutes, day.group): day for day in found}
        except InputError:
            skipped.append(file.name)
    return sorted(days.values(), key=lambda day: (day.start, day.origin)), skipped


def with_actuals(portfolio: Portfolio, issued: Sequence[DayForecast]) -> list[DayForecast]:
    """Add what happened to each day that the readings reach."""
    calendar, (start, end) = portfolio.calendar, portfolio.overview.period
    if any(day.hours.tolist() != list(calendar.hours_of(calendar.date_of(day.start))) for day in issued):
        raise InputError(
            f"The issued days do not run from midnight in {calendar.timezone}: give their --timezone."
        )
    if any(day.band.signed for day in issued) and not portfolio.settings.net:
        raise InputError("The issued forecasts are of net load: add --net.")
    issued = [day for day in issued if start < day.start < end]
    actuals = {
        step: portfolio.actuals(
            sorted({calendar.date_of(own.start) for own in issued if own.step_minutes == step}), step
        )
        for step in {day.step_minutes for day in issued}
    }
    found = ((day, actuals[day.step_minutes].get((calendar.date_of(day.start), day.group))) for day in issued)
    return [replace(day, actual=actual) for day, actual in found if actual is not None]


def by_lead(days: Sequence[DayForecast]) -> dict[str, LeadErrors]:
    """Score the total's steps by the hours since the readings' end, and then its whole days."""
    columns: dict[tuple[float, int, str], list[Floats]] = {}
    for day in days:
        if day.group == TOTAL and day.actual is not None:
            table = np.array([day.actual, day.band.mean, day.band.p10, day.band.p90])
            leads = (day.seconds // SECONDS_PER_HOUR - day.origin) // _LEAD_HOURS * _LEAD_HOURS
            steps = "Hours" if day.step_minutes == 60 else f"{day.step_minutes} minutes"
            for lead in np.unique(leads).tolist():
                name = f"{steps}, {lead} to {lead + _LEAD_HOURS} h ahead"
                columns.setdefault((day.step_minutes, lead, name), []).append(table[:, :-1][:, leads == lead])
            columns.setdefault((np.inf, 0, "Whole days"), []).append(table[:, -1:])
    tables = {key[-1]: np.hstack(columns[key]) for key in sorted(columns)}
    known = {name: table[:, ~np.isnan(table[0])] for name, table in tables.items()}
    return {name: _errors(*table) for name, table in known.items() if table.size}


def _errors(actual: Floats, mean: Floats, p10: Floats, p90: Floats) -> LeadErrors:
    mae, size = float(np.abs(mean - actual).mean()), float(np.abs(actual).mean()) + 1e-9
    return LeadErrors(
        len(actual), mae, mae / size, float((mean - actual).mean()) / size, inside(actual, p10, p90)
    )
