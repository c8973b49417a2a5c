"""The JSON documents of the API. Energy is in kWh, times are in UTC, and a missing hour is null."""

from dataclasses import asdict
from datetime import UTC, datetime
from math import isfinite
from typing import Any, TypeAlias

import numpy as np

from hems_forecast import __version__
from hems_forecast.core.hours import DAY, WEEK, Floats, Hour, on_grid, start_of, values_at
from hems_forecast.service.publishing.payloads import DECIMALS, forecast_payload, predictability_payload
from hems_forecast.service.snapshot import DayAhead, SeriesView, Snapshot

Document: TypeAlias = dict[str, Any]

SCHEMA = 1
_HISTORY_HOURS = WEEK
_RECORD_HOURS = 28 * DAY


def health(snapshot: Snapshot) -> Document:
    """No more than a word, since anyone on the network may ask."""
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
    history = view.history.between(view.issued.start - _HISTORY_HOURS, view.issued.start)
    return {
        "schema": SCHEMA,
        **_summary(snapshot, view),
        "history": _hourly(history.start, kwh=history.kwh),
        "past_forecasts": _past_forecasts(view.record, view.issued.start),
    }


def _summary(snapshot: Snapshot, view: SeriesView) -> Document:
    """The forecast and the predictability are exactly what their MQTT topics hold."""
    return {
        "key": view.key,
        "name": view.name,
        "deferrable": view.deferrable,
        "inside_household": view.inside_household,
        "forecast": forecast_payload(view, snapshot.horizon_hours, snapshot.away),
        "predictability": view.predictability and predictability_payload(view.name, view.predictability),
    }


def _past_forecasts(record: DayAhead, end: Hour) -> Document:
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
