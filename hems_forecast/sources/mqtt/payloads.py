"""This module reads numbers, times and availability from MQTT payloads."""

import json
import re
from datetime import datetime, tzinfo
from itertools import accumulate
from math import nan
from typing import Any

from hems_forecast.core.errors import InputError

MAX_PAYLOAD_BYTES = 64 * 1024
MAX_NESTING = 20

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", re.ASCII)  # 1,500 is ambiguous.
_STRING = re.compile(r'"(?:[^"\\]|\\.?)*+"?', re.DOTALL)
_NO_VALUE = frozenset({"unavailable", "unknown", "none", "null", "nan", "-nan"})
_AVAILABILITY = dict.fromkeys(("online", "true", "1", "on", "connected", "available"), True) | dict.fromkeys(
    ("offline", "false", "0", "off", "disconnected", "unavailable", "lost"), False
)
_YEAR_2000, _YEAR_2100 = 946_684_800, 4_102_444_800
_DECODER = json.JSONDecoder(parse_int=float)


class PayloadError(InputError):
    """A message cannot be read. The text never quotes the payload, which may hold anything."""


class AbsentFieldError(PayloadError):
    """A message lacks the field that was asked for."""


def decode(payload: bytes, max_bytes: int = MAX_PAYLOAD_BYTES) -> Any:
    """Parse a payload that looks like JSON, with every number a float. Give any other as text."""
    if len(payload) > max_bytes:
        raise PayloadError(f"The payload is larger than {max_bytes // 1024} KiB: check the topic.")
    text = payload.decode(errors="replace").strip("\ufeff\0 \t\r\n")
    if not text.startswith(("{", "[", '"')):
        return text
    if text.count("{") + text.count("[") > MAX_NESTING and _depth(text) > MAX_NESTING:
        raise PayloadError(f"The payload is nested more than {MAX_NESTING} deep: check the topic.")
    try:
        return _DECODER.decode(text)
    except ValueError:
        raise PayloadError("The payload is broken JSON: check the device.") from None


def field_of(document: Any, path: str | None) -> Any:
    """Follow a path such as `ENERGY.Power` or `emeters.0.power`. Keys may hold dots themselves."""
    if path is None:
        return document
    steps = path.replace("[", ".").replace("]", "").strip(".").split(".")
    if isinstance(document, dict) and path in document:
        return document[path]
    key = ""
    for step in steps:
        key = f"{key}.{step}" if key else step
        if isinstance(document, dict) and key in document:
            document, key = document[key], ""
        elif isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document, key = document[int(key)], ""
    if key:
        raise AbsentFieldError(f"The payload has no field {path!r}: check the load's field and time_field.")
    return document


def number(value: Any) -> float:
    """Read a number, or NaN where the device has no value. A list of channels is added up."""
    if isinstance(value, float):
        return value
    if value is None:
        return nan
    if isinstance(value, list) and value and all(isinstance(item, float) for item in value):
        return sum(value)
    if isinstance(value, dict):
        raise PayloadError("The payload holds a JSON object where a number should be: set the load's field.")
    text = value.strip().lower() if isinstance(value, str) else ""
    if _NUMBER.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if text in _NO_VALUE:
        return nan
    raise PayloadError("The payload is not a number: check the load's topic and field.")


def timestamp(value: Any, zone: tzinfo, expected: float) -> float:
    """Give Unix seconds, from ISO 8601 or from seconds, milli-, micro- or nanoseconds since 1970.

    A time without an offset is local. In the hour that autumn repeats, it is the one nearer to `expected`.
    """
    if isinstance(value, str):
        value = float(value) if _NUMBER.fullmatch(value) else _iso_seconds(value.strip(), zone, expected)
    if isinstance(value, float):
        for per_second in (1, 1e3, 1e6, 1e9):
            if _YEAR_2000 <= value / per_second < _YEAR_2100:
                return value / per_second
    raise PayloadError(
        "The time field holds no ISO 8601 or Unix time of this century: set the device's clock."
    )


def is_online(document: Any) -> bool:
    """Read `online` and `offline` in the spellings that devices use, bare or as {"state": ...}."""
    state = document.get("state") if isinstance(document, dict) else document
    online = _AVAILABILITY.get(str(state).lower())
    if online is None:
        raise PayloadError("The availability is neither online nor offline: check availability_topic.")
    return online


def _iso_seconds(text: str, zone: tzinfo, expected: float) -> float | None:
    try:
        moment = datetime.fromisoformat(text.upper())
        if moment.tzinfo:
            return moment.timestamp()
        first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    except (ValueError, OverflowError):
        return None
    return second if first < second and abs(second - expected) <= abs(first - expected) else first


def _depth(text: str) -> int:
    brackets = re.findall(r"[][{}]", _STRING.sub("", text))
    return max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)
