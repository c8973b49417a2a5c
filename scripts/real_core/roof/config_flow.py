"""This module lets the integration be added without any question."""

from typing import Any

from homeassistant.config_entries import ConfigFlow


class RoofFlow(ConfigFlow, domain="roof"):
    async def async_step_user(self, _answers: Any = None) -> Any:
        return self.async_create_entry(title="Roof", data={})
