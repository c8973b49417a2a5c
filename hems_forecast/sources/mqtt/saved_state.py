"""This module writes and reads what the MQTT meters must remember across a restart."""

from __future__ import annotations

import logging
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.sources.mqtt.feed import FeedState

log = logging.getLogger(__name__)

VERSION = 2


@dataclass
class SavedState:
    """This is the state of every load's meters, and the time until which the service listened."""

    version: int = VERSION
    listened_until: float | None = None
    feeds: dict[str, FeedState] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return dict(_ADAPTER.dump_python(self, mode="json"))

    @staticmethod
    def restored(saved: dict[str, Any] | None) -> SavedState:
        """Read a state of this version or an older one. A damaged one gives an empty state."""
        version = saved.get("version") if isinstance(saved, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise InputError("The meters' saved state was written by a newer release: update hems-forecast.")
        try:
            return _ADAPTER.validate_python(_from_version_1(saved) if saved and version == 1 else saved or {})
        except (AttributeError, KeyError, TypeError, ValueError):
            log.warning("The meters' saved state is damaged, so the open hour is measured from now on.")
            return SavedState()


_ADAPTER = TypeAdapter(SavedState)


def _from_version_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Convert a state that booked whole hours. Its open hours keep a step of 60 minutes."""
    saved = deepcopy(saved)
    for feed in saved["feeds"].values():
        for live in feed["meters"].values():
            first, end = live["unsettled"]
            live["unsettled"] = [(60, first, end - 1)] if end > first else []
            for holder in filter(None, (live["meter"], live["meter"].get("detour"))):
                hours = holder.pop("ledger")["entries"]
                quarters = {int(hour) * QUARTERS: [*entry, SECONDS_PER_HOUR] for hour, entry in hours.items()}
                holder["bins"] = {"quarters": quarters}
    return saved | {"version": VERSION}
