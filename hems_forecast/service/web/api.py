"""This module builds the API's JSON. Energy is in kWh, times are in UTC, and a missing hour is null."""

from dataclasses import asdict
from datetime import UTC, datetime
from math import isfinite
from typing import Any, TypeAlias

import numpy as np

from hems_forecast import __version__
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, on_grid, start_of, values_at
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.service.publishing.payloads import (
    DECIMALS,
    figures,
    hours_payload,
    peak_payload,
    predictability_payload,
)
from hems_forecast.service.snapshot import SeriesView, Snapshot

Document: TypeAlias = dict[str, Any]

SCHEMA = 1
_HISTORY_HOURS = WEEK
_RECORD_HOURS = 28 * DAY


def health(snapshot: Snapshot) -> Document:
    """Give no more than a word, since anyone on the network may ask."""
    if not snapshot.alive:
        return {"status": "stopped"}
    troubled = any(source.state in ("warning", "error") for source in snapshot.health)
    return {"status": "degraded" if troubled else "ok"}


def status(snapshot: Snapshot) -> Document:
    return {
        "schema": SCHEMA,
        **health(snapshot),
        "version": __version__,
        "now": datetime.fromtimestamp(int(snapshot.now), UTC).isoformat(),
        "timezone": snapshot.calendar.timezone,
        "away": snapshot.away,
        "sources": [asdict(source) for source in snapshot.health],
    }


def all_series(snapshot: Snapshot) -> Document:
    return {"schema": SCHEMA, "series": [_summary(snapshot, view) for view in snapshot.series]}


def one_series(snapshot: Snapshot, view: SeriesView) -> Document:
    return {
        "schema": SCHEMA,
        **_summary(snapshot, view),
        "history": _history(view.history, view.issued.start),
        "past_forecasts": _past_forecasts(view.record, view.issued.start),
    }


def whole_home(snapshot: Snapshot) -> Document:
    """Give solar and the grid as their topics hold them. They are null for a home without panels."""
    whole, drawn = snapshot.whole_home, snapshot.whole_home.drawn_from_grid
    peak = peak_payload(drawn, snapshot.now) if drawn else None
    document: Document = {"schema": SCHEMA, "peak": peak}
    if not (whole.solar and whole.grid and whole.solar_history):
        return document | dict.fromkeys(("solar", "grid", "solar_history", "total_24h"))
    grid = whole.grid.hours[:DAY]
    totals = {
        "solar": whole.solar.hours[:DAY].total(),
        "import": grid.imported.total(),
        "export": grid.exported.total(),
    }
    return document | {
        "solar": hours_payload(whole.solar, snapshot.horizon_hours, snapshot.away),
        "grid": hours_payload(whole.grid, snapshot.horizon_hours, snapshot.away),
        "solar_history": _history(whole.solar_history, whole.solar.basis.start),
        "total_24h": {name: figures(total) for name, total in totals.items()},
    }


def _summary(snapshot: Snapshot, view: SeriesView) -> Document:
    """The forecast and the predictability are exactly what their MQTT topics hold."""
    outlook = snapshot.whole_home.outlook_of(view)
    forecast = hours_payload(outlook, snapshot.horizon_hours, snapshot.away)
    return {
        "key": view.key,
        "name": view.name,
        "deferrable": view.deferrable,
        "inside_household": view.inside_household,
        "forecast": forecast,
        "total_24h": forecast["total"]
        if snapshot.horizon_hours == DAY
        else figures(outlook.hours[:DAY].total()),
        "predictability": view.predictability and predictability_payload(view.name, view.predictability),
    }


def _history(series: LoadSeries, end: Hour) -> Document:
    return _hourly(end - _HISTORY_HOURS, kwh=series.between(end - _HISTORY_HOURS, end).kwh)


def _past_forecasts(record: TrackRecord, end: Hour) -> Document:
    hours = np.arange(end - _RECORD_HOURS, end)
    columns = {}
    for name in ("actual", "mean", "p10", "p50", "p90"):
        first, values = on_grid(record.hours, getattr(record, name))
        columns[name] = values_at(values, first, hours)
    replayed = np.isin(hours, record.hours[record.replayed]).tolist()
    return {**_hourly(int(hours[0]), **columns), "replayed": replayed}


def _hourly(start: Hour, **columns: Floats) -> Document:
    arrays = {
        name: [round(value, DECIMALS) if isfinite(value) else None for value in values.tolist()]
        for name, values in columns.items()
    }
    return {"start": start_of(start).isoformat(), "step_minutes": 60, "unit": "kWh", **arrays}
