"""This module reads the recorder's statistics, as Core gives them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hems_forecast.core.hours import Floats, Hour, start_of
from hems_forecast.sources.home_assistant.core import Core

Measure = Literal["energy", "power"]

_MS_PER_MINUTE = 60_000


@dataclass(frozen=True)
class Statistic:
    id: str
    kind: Measure | None  # It is None if the statistic cannot give kWh.
    name: str | None = None


def describe(core: Core, ids: Collection[str]) -> dict[str, Statistic]:
    """Describe those of `ids` that the recorder knows."""
    found = core.call("recorder/get_statistics_metadata", statistic_ids=sorted(ids)) if ids else []
    return {
        item["statistic_id"]: Statistic(item["statistic_id"], _kind(item), item.get("name")) for item in found
    }


def read_rows(core: Core, statistic: Statistic, start: Hour, end: Hour, minutes: int = 60) -> Floats:
    """Give the kWh of each hour, or of each five minutes, with NaN where the recorder has no row."""
    per_hour = 60 // minutes
    kwh = np.full((end - start) * per_hour, np.nan)
    if statistic.kind is None:
        return kwh
    field, scale = ("change", 1.0) if statistic.kind == "energy" else ("mean", 1e-3 / per_hour)
    reply = core.call(
        "recorder/statistics_during_period",
        statistic_ids=[statistic.id],
        start_time=start_of(start).isoformat(),
        end_time=start_of(end).isoformat(),
        period="hour" if minutes == 60 else "5minute",
        types=[field],
        units={"energy": "kWh", "power": "W"},
    )
    length = minutes * _MS_PER_MINUTE
    for row in reply.get(statistic.id, []):
        index = int(row["start"] // length) - start * per_hour
        if 0 <= index < len(kwh) and row.get(field) is not None and row["end"] - row["start"] == length:
            kwh[index] = row[field] * scale
    return kwh


def _kind(item: Mapping[str, Any]) -> Measure | None:
    if item.get("unit_class") == "energy" and item.get("has_sum"):
        return "energy"
    if item.get("unit_class") == "power" and (item.get("mean_type") or item.get("has_mean")):
        return "power"
    return None
