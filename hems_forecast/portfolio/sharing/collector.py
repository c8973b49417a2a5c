"""This module decides for the retailer which messages are kept, and which are set aside and counted."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from enum import StrEnum

from pydantic import ValidationError

from hems_forecast.core.errors import HemsError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.portfolio.sharing.collection import Collection
from hems_forecast.portfolio.sharing.message import HOURS, MAX_MESSAGE_BYTES, TOPIC_PREFIX, Message

MAX_MESSAGES_PER_HOUR = 120  # One home normally sends one or two.
_CLOCK_SLACK_SECONDS = 2 * SECONDS_PER_HOUR


class Receipt(StrEnum):
    ACCEPTED = "accepted"
    WITHDRAWN = "withdrawn"
    DUPLICATE = "duplicate"
    STALE = "stale"
    OVERSIZED = "oversized"
    MALFORMED = "malformed"
    TOO_FREQUENT = "too frequent"


class _RefusedError(Exception):
    def __init__(self, outcome: Receipt, reason: str) -> None:
        self.outcome, self.reason = outcome, reason


class Collector:
    """`receive` works on the network thread, so a burst waits at the broker and not in our memory."""

    def __init__(self, collection: Collection, clock: Callable[[], float] = time.time) -> None:
        self._collection, self._clock = collection, clock
        self._lock = threading.Lock()
        self._unsaved: Counter[str] = Counter()
        self._hour, self._this_hour = 0, Counter[str]()
        self._failure: HemsError | None = None

    def receive(self, topic: str, payload: bytes, _retained: bool = False) -> None:
        with self._lock:
            try:
                self._unsaved[self._judge(topic, payload)] += 1
            except HemsError as error:
                self._failure = error

    def save(self) -> Counter[str]:
        """Make what has come lasting, and give its counts. Raises if the file could not be written."""
        with self._lock:
            if self._failure:
                raise self._failure
            self._collection.commit(self._unsaved)
            saved, self._unsaved = self._unsaved, Counter()
            return saved

    def _judge(self, topic: str, payload: bytes) -> Receipt:
        home = topic.removeprefix(TOPIC_PREFIX)
        if self._is_flooding(home):
            return Receipt.TOO_FREQUENT
        if not payload:
            self._collection.forget(home)
            return Receipt.WITHDRAWN
        try:
            message = _parse(home, payload)
            self._check_age(message)
        except _RefusedError as refusal:
            # Every restart brings each home's retained message again, which would bury the rest.
            if refusal.outcome != Receipt.DUPLICATE:
                self._collection.set_aside(topic, refusal.outcome, refusal.reason, payload)
            return refusal.outcome
        self._collection.keep(message)
        return Receipt.ACCEPTED

    def _is_flooding(self, home: str) -> bool:
        hour = int(self._clock() // SECONDS_PER_HOUR)
        if hour != self._hour:
            self._hour, self._this_hour = hour, Counter()
        self._this_hour[home] += 1
        return self._this_hour[home] > MAX_MESSAGES_PER_HOUR

    def _check_age(self, message: Message) -> None:
        now, held = self._clock(), self._collection.age_of(message.id)
        age = message.start.timestamp(), message.issued.timestamp()
        if max(age) > now + _CLOCK_SLACK_SECONDS:  # If it were kept, it would outrank every true message.
            raise _RefusedError(Receipt.MALFORMED, "it is dated in the future")
        if age == held:
            raise _RefusedError(Receipt.DUPLICATE, "it is held already")
        if held and age < held:
            raise _RefusedError(Receipt.STALE, "a newer one is held")
        if age[0] + HOURS * SECONDS_PER_HOUR <= now:
            raise _RefusedError(Receipt.STALE, "all of its hours have passed")


def _parse(home: str, payload: bytes) -> Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise _RefusedError(Receipt.OVERSIZED, f"it has {len(payload):,} bytes")
    try:
        message = Message.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        field = ".".join(map(str, first["loc"])) or "message"
        raise _RefusedError(Receipt.MALFORMED, f"{field}: {first['msg']}") from None
    if message.id != home:
        raise _RefusedError(Receipt.MALFORMED, "its id is not that of its topic")
    return message
