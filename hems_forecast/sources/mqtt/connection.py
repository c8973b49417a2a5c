"""This module keeps a connection to an MQTT broker up."""

from __future__ import annotations

import logging
import secrets
import ssl
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from hems_forecast.core.errors import OptionsError

log = logging.getLogger(__name__)

MAX_PACKET_BYTES = 2**20  # An MQTT 5 broker holds back anything larger, so it never fills our memory.
_KEEPALIVE_SECONDS = 60  # The answer to a ping waits behind any backlog of readings.
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 0.5, 15.0
_ANSWER_SECONDS = 3.0  # Some older brokers meet MQTT 5 with silence.
_FAREWELL_SECONDS = 2.0
_IN_FLIGHT = 10  # This many messages may await their acknowledgement, unless the broker allows fewer.
_LOGIN_REFUSED = ("Not authorized", "Bad user name or password")


@dataclass(frozen=True)
class Broker:
    """This is a broker's address, and how to log in to it."""

    host: str = "127.0.0.1"
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca_file: Path | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Connection:
    """A connection reconnects by itself, and renews its subscriptions each time.

    Callbacks run on the network thread, and `on_connect` is the place to publish again. `will` is a
    topic and the payload that stays retained there once the connection is gone.
    """

    def __init__(
        self,
        broker: Broker,
        on_message: Callable[[str, bytes, bool], None] = lambda topic, payload, retained: None,
        on_connect: Callable[[], None] = lambda: None,
        on_disconnect: Callable[[], None] = lambda: None,
        will: tuple[str, str] | None = None,
        on_acknowledged: Callable[[str | None], None] = lambda refusal: None,
    ) -> None:
        self.broker = broker
        self.connected = False
        self.problem: str | None = None  # This says why it is not connected, and what to do.
        self._on_message, self._on_connect, self._on_disconnect = on_message, on_connect, on_disconnect
        self._will, self._on_acknowledged = will, on_acknowledged
        self._tls = _tls_context(broker)
        self._client_id = f"hems-{secrets.token_hex(8)}"
        self._topics: dict[str, int] = {}
        self._in_flight = _IN_FLIGHT
        self._client: Client | None = None
        self._answer: ReasonCode | None = None
        self._last_sent: MQTTMessageInfo | None = None
        self._stopping, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Publish the will, let what was published go out, and disconnect."""
        if self._will:
            self.publish(*self._will)
        self.delivered(_FAREWELL_SECONDS)
        self._stopping.set()
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join(_FAREWELL_SECONDS)

    def subscribe(self, topics: Iterable[str], qos: int = 0) -> None:
        """Subscribe, by default at QoS 0: a burst then waits in the socket, not in a queue that drops it."""
        wanted = dict.fromkeys(topics, qos)
        self._topics = self._topics | wanted
        if wanted and self._client and self.connected:
            self._client.subscribe(list(wanted.items()))

    def publish(self, topic: str, payload: str | bytes, retain: bool = True, qos: int = 1) -> bool:
        """Publish, or give False while disconnected. Nothing is queued for later."""
        if not (self._client and self.connected):
            return False
        sent = self._last_sent = self._client.publish(topic, payload, qos, retain)
        return not sent.rc

    def delivered(self, seconds: float) -> bool:
        """Wait for the broker to acknowledge everything published so far."""
        sent = self._last_sent
        if sent and self.connected:
            with suppress(RuntimeError, ValueError):
                sent.wait_for_publish(seconds)
                return sent.is_published()
        return sent is None

    def _keep_up(self) -> None:
        delay = _FIRST_RETRY_SECONDS
        while not self._stopping.is_set():
            try:
                problem = self._session(MQTTv5) or self._session(MQTTv311)
            except (OSError, ValueError) as error:
                problem = self._unreachable(error)
            if self._stopping.is_set():
                return
            if self._answer == "Success":
                delay = _FIRST_RETRY_SECONDS
            self._complain(problem or f"{self.broker} does not answer as an MQTT broker: check port and tls.")
            self._stopping.wait(delay)
            delay = min(2 * delay, _LAST_RETRY_SECONDS)

    def _session(self, protocol: Any) -> str | None:
        """Stay connected for as long as possible and say what ended it, or None if it was not understood."""
        self._answer = None
        self._ended.clear()
        client = self._client = self._new_client(protocol)
        limits = Properties(PacketTypes.CONNECT)
        limits.MaximumPacketSize = MAX_PACKET_BYTES
        properties = limits if protocol == MQTTv5 else None
        client.connect(self.broker.host, self.broker.port, _KEEPALIVE_SECONDS, properties=properties)
        client.loop_start()
        while not self._stopping.is_set() and client.socket() and not self._ended.wait(_ANSWER_SECONDS):
            if self._answer is None and protocol == MQTTv5:
                break
        client.disconnect()
        client.loop_stop()
        if self.connected:
            self.connected = False
            _guarded(self._on_disconnect)
        if client.max_inflight_messages > self._in_flight and not self._stopping.is_set():
            return self._session(protocol)
        return self._ending(self._answer)

    def _ending(self, answer: ReasonCode | None) -> str | None:
        if self._stopping.is_set() or answer == "Success":
            return f"The connection to the MQTT broker at {self.broker} was lost: trying again."
        if answer is None or answer == "Unsupported protocol version":
            return None
        fix = "check the username and password" if str(answer) in _LOGIN_REFUSED else "see the broker's log"
        return f"The MQTT broker at {self.broker} refused the connection ({answer}): {fix}."

    def _new_client(self, protocol: Any) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2, self._client_id, protocol=protocol, reconnect_on_failure=False
        )
        client.max_inflight_messages = self._in_flight
        if self.broker.username:
            client.username_pw_set(self.broker.username, self.broker.password)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        client.on_connect, client.on_message = self._answered, self._received
        client.on_publish = self._acknowledged
        client.on_disconnect = lambda *_: self._ended.set()
        return client

    def _answered(self, client: Client, _data: Any, _flags: Any, answer: ReasonCode, properties: Any) -> None:
        self._answer = answer
        if answer.is_failure:
            return
        # paho ignores the broker's limit, and takes a new one only before it connects.
        if 0 < (allowed := getattr(properties, "ReceiveMaximum", _IN_FLIGHT)) < self._in_flight:
            self._in_flight = allowed
            self._ended.set()
            return
        log.info("Connected to the MQTT broker at %s.", self.broker)
        # Subscribing comes first, so that whatever is published from now on is also heard.
        if topics := self._topics:
            client.subscribe(list(topics.items()))
        self.connected, self.problem = True, None
        if self._topics != topics:
            client.subscribe(list(self._topics.items()))
        _guarded(self._on_connect)

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        _guarded(lambda: self._on_message(message.topic, bytes(message.payload), bool(message.retain)))

    def _acknowledged(
        self, _client: Client, _data: Any, _id: int, answer: ReasonCode, _properties: Any
    ) -> None:
        _guarded(lambda: self._on_acknowledged(str(answer) if answer.is_failure else None))

    def _unreachable(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"The certificate of {self.broker} is not trusted ({error.verify_message}): check ca_file."
        reason = getattr(error, "strerror", None) or error
        return f"Cannot reach the MQTT broker at {self.broker} ({reason}): check that it runs there."

    def _complain(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem


def _tls_context(broker: Broker) -> ssl.SSLContext | None:
    try:
        return ssl.create_default_context(cafile=broker.ca_file) if broker.tls else None
    except OSError as error:
        raise OptionsError(f"Cannot use ca_file {broker.ca_file}: give a certificate in PEM form.") from error


def _guarded(callback: Callable[[], None]) -> None:
    """Log a callback's exception, which would otherwise end the network thread and every reading."""
    try:
        callback()
    except Exception:
        log.exception("An MQTT callback failed.")
