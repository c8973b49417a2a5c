"""The recorder's hourly long-term statistics, as Core gives them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Hour, start_of
from hems_forecast.sources.home_assistant.core import Core

Kind = Literal["energy", "power"]

_MS_PER_HOUR = 1000 * SECONDS_PER_HOUR
_FIELD_AND_SCALE: dict[Kind, tuple[str, float]] = {"energy": ("change", 1), "power": ("mean", 1e-3)}


@dataclass(frozen=True)
class Statistic:
    id: str
    kind: Kind | None  # None if it cannot give kWh
    name: str | None = None


@dataclass(frozen=True)
class Rows:
    """kWh for each hour asked for, NaN without a row. A counter's row also holds any gap before it."""

    kwh: Floats
    is_counter: bool = True


def describe(core: Core, ids: Collection[str]) -> dict[str, Statistic]:
    """Those of `ids` that the recorder knows."""
    found = core.call("recorder/get_statistics_metadata", statistic_ids=sorted(ids)) if ids else []
    return {
        item["statistic_id"]: Statistic(item["statistic_id"], _kind(item), item.get("name")) for item in found
    }


def read_rows(core: Core, statistic: Statistic | None, start: Hour, end: Hour) -> Rows:
    kwh = np.full(end - start, np.nan)
    if statistic is None or statistic.kind is None:
        return Rows(kwh)
    field, scale = _FIELD_AND_SCALE[statistic.kind]
    reply = core.call(
        "recorder/statistics_during_period",
        statistic_ids=[statistic.id],
        start_time=start_of(start).isoformat(),
        end_time=start_of(end).isoformat(),
        period="hour",
        types=[field],
        units={"energy": "kWh", "power": "W"},
    )
    for row in reply.get(statistic.id, []):
        if start <= (hour := int(row["start"] // _MS_PER_HOUR)) < end and row.get(field) is not None:
            kwh[hour - start] = row[field] * scale
    return Rows(kwh, statistic.kind == "energy")


def _kind(item: Mapping[str, Any]) -> Kind | None:
    if item.get("unit_class") == "energy" and item.get("has_sum"):
        return "energy"
    if item.get("unit_class") == "power" and (item.get("mean_type") or item.get("has_mean")):
        return "power"
    return None
