"""This integration for the checked Core forecasts a roof's yield, as Solcast would from the internet."""

from typing import Any


async def async_setup_entry(_hass: Any, _entry: Any) -> bool:
    return True
