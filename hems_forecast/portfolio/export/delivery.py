"""This module sends an export to an HTTP endpoint or an MQTT topic, with a bounded number of tries."""

import queue
import re
import ssl
import time
from pathlib import Path
from typing import Protocol
from urllib.parse import SplitResult, unquote
from uuid import uuid4

import requests

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.portfolio.export.addresses import (
    MQTT_PORTS,
    TOKEN_VARIABLE,
    broker_at,
    parse_url,
    secret_for,
)
from hems_forecast.sources.mqtt.connection import Connection

PAUSES_SECONDS = (1.0, 2.0, 4.0)  # These pauses lie between the tries.
_MAX_PAUSE_SECONDS = 30
_ANSWER_SECONDS = 30
_REFUSED_BY_UFTP = (400, 401, 419)  # These find fault with a message or its signature.
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)


class DeliveryError(HemsError):
    """The other side did not take the export."""


class Destination(Protocol):
    name: str  # This is safe to print.

    def send(self, body: bytes, media_type: str, advice: str | None = None) -> None:
        """Send `body`. `advice` says what to do if the other side finds fault with it."""
        ...


def destination_at(url: str, ca_file: Path | None) -> Destination:
    parts = parse_url(url, ("http", "https", *MQTT_PORTS), "https://host/path or mqtts://user@host/topic")
    return _Topic(parts, ca_file) if parts.scheme in MQTT_PORTS else _Endpoint(parts, ca_file)


class _Endpoint:
    def __init__(self, url: SplitResult, ca_file: Path | None) -> None:
        self.name = f"{url.scheme}://{url.netloc}"
        self._url, self._verify = url.geturl(), str(ca_file) if ca_file else True
        self._token = (secret_for(url, TOKEN_VARIABLE) or "").strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InputError(
                f"{TOKEN_VARIABLE} holds a space or an unusual letter: set it to the token alone."
            )

    def send(self, body: bytes, media_type: str, advice: str | None = None) -> None:
        # One key for all tries lets the receiver tell a repeat from a new forecast.
        headers = {"Content-Type": media_type, "Idempotency-Key": str(uuid4())}
        for pause in (*PAUSES_SECONDS, None):
            status, asked_pause, problem = self._post(body, headers)
            if status and 200 <= status < 300:
                return
            if status and status not in _WORTH_RETRYING:
                fix = f"check {TOKEN_VARIABLE}" if status in (401, 403) else "check the address and --format"
                if advice and status in _REFUSED_BY_UFTP:
                    fix = advice if status == 400 or not self._token else f"{fix}, and {advice}"
                raise DeliveryError(f"{self.name} did not take the export ({problem}): {fix}.")
            if pause is not None:
                time.sleep(min(max(pause, asked_pause), _MAX_PAUSE_SECONDS))
        raise DeliveryError(
            f"{self.name} did not take the export in {len(PAUSES_SECONDS) + 1} tries ({problem}): "
            "check the address, or try again later."
        )

    def _post(self, body: bytes, headers: dict[str, str]) -> tuple[int | None, float, str]:
        """Give the status, the pause that the server asks for, and both in words. Its body is never read."""
        try:
            with requests.post(
                self._url,
                body,
                headers=headers,
                auth=self._authorise,
                verify=self._verify,
                timeout=_ANSWER_SECONDS,
                allow_redirects=False,  # A redirected POST may arrive as an empty GET, and look like success.
                stream=True,
            ) as answer:
                wait = answer.headers.get("Retry-After", "")
                return (
                    answer.status_code,
                    float(wait) if wait.isdecimal() else 0,
                    f"HTTP {answer.status_code}",
                )
        except (requests.exceptions.SSLError, ssl.SSLError):
            raise DeliveryError(
                f"No trusted connection to {self.name}: check the address and --ca-file."
            ) from None
        except requests.RequestException as error:
            return None, 0, "no answer in time" if isinstance(error, requests.Timeout) else "no connection"

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self._token:
            request.headers["Authorization"] = f"Bearer {self._token}"
        return request


class _Topic:
    def __init__(self, url: SplitResult, ca_file: Path | None) -> None:
        self._broker, self._topic = broker_at(url, ca_file), unquote(url.path.removeprefix("/"))
        self.name = f"{self._topic} on {self._broker}"
        has_extras = url.query or url.fragment or not self._topic.isprintable()
        if has_extras or not re.fullmatch(r"[^$+#][^+#]{0,1000}(?<!/)", self._topic):
            raise InputError(
                "The address needs one exact topic, without + or #: write mqtts://user@host/topic."
            )

    def send(self, body: bytes, media_type: str, advice: str | None = None) -> None:
        """Publish retained, at QoS 1, whenever the connection is up. It tries again by itself."""
        answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()

        def publish() -> None:
            connection.publish(self._topic, body)

        connection = Connection(self._broker, on_connect=publish, on_acknowledged=answers.put)
        connection.start()
        try:
            refusal = self._await_answer(answers, connection)
        finally:
            connection.stop()
        if refusal:
            raise DeliveryError(
                f"The broker refused {self.name} ({refusal}): check its access rules and size limit."
            )

    def _await_answer(self, answers: queue.SimpleQueue[str | None], connection: Connection) -> str | None:
        began = time.monotonic()
        while time.monotonic() - began < (sum(PAUSES_SECONDS) if connection.problem else _ANSWER_SECONDS):
            try:
                return answers.get(timeout=0.1)
            except queue.Empty:
                continue
        raise DeliveryError(
            connection.problem or f"{self._broker} did not confirm the export: try again later."
        )
