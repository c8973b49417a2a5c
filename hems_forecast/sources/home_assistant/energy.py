"""This module turns a statistic's rows into metered energy. It decodes them, and judges nothing."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats, Hour
from hems_forecast.metering.metered import Metered, Role, export_name
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.metering.trust.review import shifted, spans
from hems_forecast.sources.home_assistant.core import Core
from hems_forecast.sources.home_assistant.statistics import Statistic, read_rows

_CONTEXT_HOURS = DAY  # A row can only be decoded with the gap before it, such as an inverter's night.
_IDLE_KWH_AN_HOUR = 0.1
_COARSEST_STEP_KWH = 1.001
_ROWS_A_QUARTER = 3


def read_hours(
    core: Core, statistic: Statistic, channel: str, role: Role, start: Hour, end: Hour
) -> list[Metered]:
    """Read the long-term statistics."""
    first = start - _CONTEXT_HOURS
    kwh = own_energy(read_rows(core, statistic, first, end), statistic, role)
    return [run.between(start, end) for run in _halves(Metered.whole(channel, role, first, kwh))]


def read_quarters(
    core: Core, statistic: Statistic, channel: str, role: Role, start: Hour, end: Hour
) -> list[Metered]:
    """Read the five-minute statistics, which the recorder keeps for about ten days."""
    rows = read_rows(core, statistic, start - 1, end, minutes=5)
    kwh = own_energy(rows, statistic, "load").reshape(-1, _ROWS_A_QUARTER)
    run = Metered(channel, role, start - 1, 15, np.nansum(kwh, axis=1), np.isfinite(kwh).mean(axis=1))
    return [half.between(start, end) for half in _halves(run)]


def own_energy(rows: Floats, statistic: Statistic, role: Role) -> Floats:
    """Give the energy that belongs to each row's own time.

    A counter's first row, and its row after a gap, hold more than that. If a solar, battery or export
    counter hardly moved over a gap, it was idle during it.
    """
    kwh = np.where(np.abs(rows) <= MAX_KW, rows, np.nan)
    if statistic.kind != "energy":
        return kwh
    kwh[np.isnan(shifted(rows, 1))] = np.nan
    for first, end in spans(np.isnan(rows)) if role not in ("load", "grid", "grid_import") else ():
        if end < len(rows) and abs(caught_up := rows[end]) <= _IDLE_KWH_AN_HOUR * (end - first):
            kwh[first or max(end - _CONTEXT_HOURS, 0) : end] = 0  # A new meter says little about the past.
            kwh[end] = max(caught_up, 0) if caught_up <= _COARSEST_STEP_KWH else np.nan
    return kwh


def _halves(run: Metered) -> list[Metered]:
    """A two-way grid meter is stored as two channels, as it is over MQTT."""
    if run.role != "grid":
        return [run]
    layout = run.start, run.step_minutes
    return [
        Metered(run.channel, "grid", *layout, np.maximum(run.kwh, 0), run.share),
        Metered(export_name(run.channel), "grid_export", *layout, np.maximum(-run.kwh, 0), run.share),
    ]
