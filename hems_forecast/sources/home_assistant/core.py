"""This module holds one websocket connection to Home Assistant Core."""

from __future__ import annotations

import json
import logging
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from itertools import count
from typing import Any
from urllib.parse import urlsplit

import websocket

from hems_forecast.sources.home_assistant.errors import CommandError, HomeAssistantError, TokenRefusedError

_CONNECT_SECONDS = 10
_REPLY_SECONDS = 120  # A busy Raspberry Pi may need this for two years of one statistic.

# Its warnings repeat what the health report says.
logging.getLogger("websocket").setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class Address:
    url: str
    token: str = field(repr=False)
    supervised: bool = False

    @property
    def websocket_url(self) -> str:
        """A direct address may be pasted from the browser, so its path is dropped."""
        parts = urlsplit(self.url)
        scheme = "wss" if parts.scheme == "https" else "ws"
        return f"{scheme}://{parts.netloc}/{'core' if self.supervised else 'api'}/websocket"


class Core:
    """A connection serves one thread. Every failure is a `HomeAssistantError`."""

    def __init__(self, wire: websocket.WebSocket) -> None:
        self._wire = wire
        self._ids = count(1)

    def call(self, command: str, **arguments: Any) -> Any:
        number = next(self._ids)
        with _explaining_loss():
            self._wire.send(json.dumps({"id": number, "type": command, **arguments}))
            deadline = time.monotonic() + _REPLY_SECONDS
            while (reply := _receive(self._wire, deadline)).get("id") != number:
                pass
        if not reply.get("success"):
            raise CommandError(command, reply.get("error", {}).get("code", ""))
        return reply.get("result")

    def states(self) -> dict[str, dict[str, Any]]:
        return {state["entity_id"]: state for state in self.call("get_states")}

    def idle(self, seconds: float) -> None:
        """Wait while answering pings, without which Core and the Supervisor hang up."""
        with _explaining_loss(), suppress(websocket.WebSocketTimeoutException):
            _receive(self._wire, time.monotonic() + seconds)


@contextmanager
def connect(address: Address) -> Iterator[Core]:
    with closing(websocket.WebSocket(skip_utf8_validation=True)) as wire:
        _open(wire, address)
        _log_in(wire, address)
        yield Core(wire)


def _open(wire: websocket.WebSocket, address: Address) -> None:
    """Neither a proxy from the environment nor the target of a redirect may see the token."""
    try:
        wire.connect(address.websocket_url, socket=_direct_stream(address.url), redirect_limit=0)
    except ssl.SSLCertVerificationError:
        raise HomeAssistantError(
            "Home Assistant's certificate is not trusted.",
            "Use the name on it in home_assistant.url, or name your own authority in SSL_CERT_FILE.",
        ) from None
    except websocket.WebSocketBadStatusException as error:
        raise _turned_away(address, error.status_code) from None
    except (OSError, ValueError, websocket.WebSocketException):
        raise _unreachable(address) from None


def _direct_stream(url: str) -> socket.socket:
    parts = urlsplit(url)
    is_secure = parts.scheme == "https"
    port = parts.port or (443 if is_secure else 80)
    stream = socket.create_connection((parts.hostname, port), _CONNECT_SECONDS)
    if is_secure:
        return ssl.create_default_context().wrap_socket(stream, server_hostname=parts.hostname)
    return stream


def _log_in(wire: websocket.WebSocket, address: Address) -> None:
    deadline = time.monotonic() + _CONNECT_SECONDS
    with _explaining_loss():
        if _receive(wire, deadline).get("type") != "auth_required":
            raise _unreachable(address)
        wire.send(json.dumps({"type": "auth", "access_token": address.token.strip()}))
        if _receive(wire, deadline).get("type") == "auth_ok":
            return
    renew = "Create a long-lived access token under Profile, Security, and put it in home_assistant.token."
    raise TokenRefusedError(
        "Home Assistant refused the token.",
        "Restart the add-on if this lasts." if address.supervised else renew,
    )


def _receive(wire: websocket.WebSocket, deadline: float) -> dict[str, Any]:
    while (left := deadline - time.monotonic()) > 0:
        wire.settimeout(left)
        kind, data = wire.recv_data(control_frame=True)
        if kind == websocket.ABNF.OPCODE_CLOSE:
            raise ConnectionResetError
        if kind == websocket.ABNF.OPCODE_TEXT and isinstance(message := json.loads(data), dict):
            return message
    raise websocket.WebSocketTimeoutException


@contextmanager
def _explaining_loss() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, websocket.WebSocketException):
        raise HomeAssistantError(
            "Home Assistant has stopped answering.", "It may be restarting; the connection is tried again."
        ) from None


def _turned_away(address: Address, status: int) -> HomeAssistantError:
    if status == HTTPStatus.FORBIDDEN and not address.supervised:
        return HomeAssistantError(
            "Home Assistant turns this machine away.",
            "If failed logins got it banned, take it out of ip_bans.yaml and restart Home Assistant.",
        )
    return _unreachable(address)


def _unreachable(address: Address) -> HomeAssistantError:
    if address.supervised:
        return HomeAssistantError("Home Assistant cannot be reached.", "Wait until it has started.")
    return HomeAssistantError(
        f"Home Assistant cannot be reached at {address.url.partition('?')[0]}.",
        "Check that it is running, and that home_assistant.url is its address and port.",
    )
