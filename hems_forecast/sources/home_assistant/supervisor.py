"""This module asks the Supervisor for the add-on's broker and for its way to Core."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

import requests

from hems_forecast.sources.home_assistant.core import Address
from hems_forecast.sources.home_assistant.errors import HomeAssistantError

_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Supervisor:
    url: str
    token: str = field(repr=False)

    @classmethod
    def from_environment(cls) -> Supervisor | None:
        if token := os.environ.get("SUPERVISOR_TOKEN"):
            return cls(os.environ.get("SUPERVISOR_URL", "http://supervisor").rstrip("/"), token)
        return None

    @property
    def core(self) -> Address:
        return Address(self.url, self.token, supervised=True)

    def broker(self) -> dict[str, Any]:
        """Give the host, port, username, password and tls of the broker add-on."""
        try:
            reply = self._get("services/mqtt")
            _check(reply.status_code)
            service = reply.json()["data"]
            login = {key: service.get(key) for key in ("username", "password")}
            return {"host": service["host"], "port": service["port"], "tls": service.get("ssl"), **login}
        except (requests.RequestException, LookupError, TypeError, AttributeError):
            raise HomeAssistantError(
                "The Supervisor does not say where the MQTT broker is.",
                "It is asked again; if this lasts, set mqtt.host.",
            ) from None

    def _get(self, path: str) -> requests.Response:
        with requests.Session() as session:
            session.trust_env = False  # A proxy must not see the token.
            session.headers["Authorization"] = f"Bearer {self.token}"
            return session.get(f"{self.url}/{path}", timeout=_TIMEOUT_SECONDS, allow_redirects=False)


def _check(status: int) -> None:
    if status == HTTPStatus.BAD_REQUEST:
        raise HomeAssistantError(
            "No MQTT broker add-on is running.",
            "Install and start the Mosquitto broker add-on, or set mqtt.host to a broker of your own.",
        )
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise HomeAssistantError("The Supervisor refused the token.", "Restart the add-on if this lasts.")
