"""Reading a plan's hours from the recorder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hems_forecast.core.hours import Bools, Floats, Hour
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.metering.metered import export_name
from hems_forecast.service.home_assistant.plan import Plan, Reading
from hems_forecast.sources.home_assistant import energy
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.household import household_kwh
from hems_forecast.sources.home_assistant.statistics import Rows, Statistic, read_rows


@dataclass
class Hours:
    series: list[LoadSeries] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    newest: dict[str, Hour] = field(default_factory=dict)  # by statistic, of those that had rows


def read_hours(core: Core, plan: Plan, known: Mapping[str, Statistic], start: Hour, end: Hour) -> Hours:
    """One statistic a request, which keeps each reply to about a megabyte."""
    first, hours = start - energy.CONTEXT_HOURS, Hours()

    def rows_of(statistic: str) -> Rows:
        rows = read_rows(core, known.get(statistic), first, end)
        if len(present := np.flatnonzero(~np.isnan(rows.kwh))):
            hours.newest[statistic] = first + int(present[-1])
        return rows

    found: dict[str, Floats] = {}
    stalled = np.zeros(end - first, dtype=bool)
    if plan.home:
        kwh, hours.warnings = household_kwh(plan.home, {one: rows_of(one) for one in plan.home.statistics})
        stalled = energy.stalled(kwh)
        found[HOUSEHOLD] = np.where(stalled, np.nan, kwh)
    for reading in plan.readings:
        found |= _kwh_by_key(reading, rows_of(reading.statistic), stalled)
    hours.series = [LoadSeries(key, first, kwh).between(start, end) for key, kwh in found.items()]
    return hours


def _kwh_by_key(reading: Reading, rows: Rows, stalled: Bools) -> dict[str, Floats]:
    key = reading.load.key
    if reading.role == "load":
        return {key: energy.without_stalls(energy.used(rows), stalled)}
    if reading.role == "grid":
        net = energy.signed(rows)
        return {key: np.maximum(net, 0), export_name(key): np.maximum(-net, 0)}
    if reading.role == "grid_import":
        return {key: energy.used(rows)}
    return {key: energy.with_idle_hours(rows, energy.used(rows))}
