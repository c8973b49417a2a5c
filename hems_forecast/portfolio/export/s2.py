"""This module writes an S2 (EN 50491-12-2) PowerForecast."""

import json
from uuid import uuid4

from hems_forecast.core.hours import start_of
from hems_forecast.portfolio.export.slots import slot_watts
from hems_forecast.portfolio.result import DayForecast

# S2's outer limits are left out: they would claim certainty.
_LEVELS = {
    "value_lower_95PPR": 0.025,
    "value_lower_68PPR": 0.16,
    "value_upper_68PPR": 0.84,
    "value_upper_95PPR": 0.975,
}
_QUANTITY = "ELECTRIC.POWER.3_PHASE_SYMMETRIC"


def power_forecast(day: DayForecast, minutes: int) -> bytes:
    levels = {"value_expected": None, **_LEVELS}
    slots = zip(
        *(slot_watts(day, minutes, level).round(3).tolist() for level in levels.values()), strict=True
    )
    elements = [
        {
            "duration": minutes * 60_000,
            "power_values": [{**dict(zip(levels, watts, strict=True)), "commodity_quantity": _QUANTITY}],
        }
        for watts in slots
    ]
    message = {
        "message_type": "PowerForecast",
        "message_id": str(uuid4()),
        "start_time": start_of(day.start).isoformat(),
        "elements": elements,
    }
    return json.dumps(message, allow_nan=False).encode()
