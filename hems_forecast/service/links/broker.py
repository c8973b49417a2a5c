"""This module keeps the retained messages on the home's broker equal to what the service wants."""

from collections.abc import Callable, Sequence

from hems_forecast.service.clock import Clock
from hems_forecast.service.options import BrokerOptions
from hems_forecast.service.publishing.topics import Messages, Topics
from hems_forecast.service.snapshot import Health
from hems_forecast.service.store.working_copy import WorkingCopy
from hems_forecast.sources.mqtt.connection import Broker, Connection
from hems_forecast.sources.mqtt.intake import Intake

_NAME = "MQTT broker"
_SURELY_DELIVERED_SECONDS = 120  # A dead connection is noticed well within this.


class BrokerLink:
    """The link publishes the service's messages, and hands on those that it hears.

    It also hears its own status topic. An `online` there that it did not send comes from a second
    service with the same base topic. After an `offline` that it did not send, it publishes all again.

    `sync` belongs to the main loop, and the callbacks run on the network thread.
    """

    def __init__(
        self,
        topics: Topics,
        history: WorkingCopy,
        clock: Clock,
        intake: Intake,
        on_message: Callable[[str, bytes, bool], None],
        more_topics: Sequence[str] = (),
    ) -> None:
        self._topics, self._history, self._clock = topics, history, clock
        self._intake, self._on_message = intake, on_message
        self._commands = [topics.away_command, topics.home_assistant_status, topics.status, *more_topics]
        self._connection: Connection | None = None
        self._sent: dict[str, str] = {}
        self._cleared_at = clock()
        self._must_resend = False
        self._sent_online = self._heard_online = 0
        self._has_rival = False

    def use(self, options: BrokerOptions | None) -> None:
        if options is None:
            return
        password = options.password.get_secret_value() if options.password else None
        host, port = options.host or "127.0.0.1", options.port_or_default
        broker = Broker(host, port, options.username, password, options.tls, options.ca_file)
        if self._connection and self._connection.broker == broker:
            return
        self.stop()
        will = (self._topics.status, "offline")
        self._connection = Connection(broker, self._received, self._connected, self._disconnected, will)
        self._connection.subscribe(self._intake.topics)
        self._connection.subscribe(self._commands, qos=1)
        self._connection.start()

    def stop(self) -> None:
        if self._connection:
            self._connection.stop()

    def resend(self) -> None:
        self._must_resend = True

    def sync(self, wanted: Messages) -> None:
        """Publish what changed, and clear what an earlier run or a removed load left behind."""
        if not (self._connection and self._connection.connected):
            return
        if self._must_resend:
            self._must_resend, self._sent = False, {}
        # Coming online last spares Home Assistant a glimpse of the values from before the restart.
        wanted = {**wanted, self._topics.status: "online"}
        # Home Assistant logs an error if a sensor's values go before its discovery message does.
        published = sorted(self._history.recall("published", []), key=lambda one: not one.endswith("/config"))
        left_behind = {topic: "" for topic in published if topic not in wanted}
        for topic, payload in (left_behind | wanted).items():
            if payload is not None and payload != self._sent.get(topic):
                self._sent_online += topic == self._topics.status
                if not self._connection.publish(topic, payload):
                    self._heard_online = self._sent_online = 0
                    return
                self._sent[topic] = payload
                if not payload:
                    self._cleared_at = self._clock()
        if abs(self._clock() - self._cleared_at) > _SURELY_DELIVERED_SECONDS:
            left_behind = {}
        self._history.remember("published", sorted(left_behind | wanted))

    def health(self) -> Health:
        if self._connection is None:
            advice = "Install and start the Mosquitto broker add-on, or set mqtt.host."
            return Health(_NAME, "waiting", "No broker is known yet.", advice)
        if self._connection.connected and self._has_rival:
            detail = f"Another service also publishes under {self._topics.options.base_topic}/."
            advice = "The two overwrite each other's forecasts: stop one, or give it another mqtt.base_topic."
            return Health(_NAME, "warning", detail, advice)
        if self._connection.connected:
            return Health(_NAME, "ok", f"Connected to {self._connection.broker}.")
        if self._connection.problem:
            return Health(_NAME, "error", self._connection.problem, "It is tried again every few seconds.")
        return Health(_NAME, "waiting", f"Connecting to {self._connection.broker}.")

    def _received(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic != self._topics.status:
            self._on_message(topic, payload, retained)
        elif retained:
            return  # This may be left from the service's own last run.
        elif payload != b"online":
            self._has_rival = False
            self.resend()
        elif self._heard_online < self._sent_online:
            self._heard_online += 1
        elif not self._has_rival:
            self._has_rival = True
            self.resend()  # The other service learns of this one from its `online`.

    def _connected(self) -> None:
        self.resend()
        self._intake.connected(self._clock())

    def _disconnected(self) -> None:
        self._heard_online = self._sent_online = 0
        self._has_rival = False
        self._intake.disconnected(self._clock())
