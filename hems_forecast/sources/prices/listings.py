"""This module finds a list of prices in JSON, as integrations and MQTT publishers write one."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR
from hems_forecast.core.prices import Prices
from hems_forecast.sources.prices.quote import PriceError, Quote
from hems_forecast.sources.prices.units import parse_unit

MAX_BYTES = 512 * 1024
_MAX_DEPTH = 6
_REACH_SECONDS = 31 * DAY * SECONDS_PER_HOUR  # Prices further from now than this are left out.
_MILLISECONDS_FROM = 1e11

# Keys are compared in lower case and without underscores. The first that an item has is used.
_TIMES = ("time", "timestamp", "datetime", "hour")
_STARTS = ("start", "starttime", "startsat", "starttimestamp", "validfrom", "from", *_TIMES)
_ENDS = ("end", "endtime", "endsat", "endtimestamp", "validto", "till", "to")
_PRICES = {
    "priceperkwh": "per kWh",
    "perkwh": "per kWh",
    "pricectperkwh": "ct/kWh",
    "priceeurpermwh": "EUR/MWh",
    **dict.fromkeys(("valueincvat", "total", "price", "marketprice", "value"), ""),
}


@dataclass(frozen=True)
class Slot:
    start: float
    end: float
    price: float
    unit: str = ""


def slots_in(document: Any, zone: tzinfo, depth: int = 0) -> Iterator[Slot]:
    """Yield the items with a time and a price, and the entries of maps from time to price.

    >>> from datetime import UTC
    >>> list(slots_in({"today": [{"start": "1970-01-01T01:00", "value": -0.02}]}, UTC))
    [Slot(start=3600.0, end=nan, price=-0.02, unit='')]
    """
    if depth > _MAX_DEPTH:
        return
    if isinstance(document, list):
        if len(document) == 2 and (pair := _pair(document[0], document[1], zone)):
            yield pair
        for item in document:
            yield from slots_in(item, zone, depth + 1)
    elif isinstance(document, Mapping):
        if slot := _item(document, zone):
            yield slot
            return
        for key, value in document.items():
            if pair := _pair(key, value, zone):
                yield pair
            else:
                yield from slots_in(value, zone, depth + 1)


def quote_of(slots: list[Slot], source: str, unit: str, now: float) -> Quote:
    """Convert slots to prices per kWh. `unit` counts unless the items name their own."""
    slots = [slot for slot in slots if abs(slot.start - now) < _REACH_SECONDS]
    own = slots[0].unit if slots else ""
    written = parse_unit(own or unit)
    # Amber's slots begin one second after the minute.
    starts, ends = (np.array([getattr(slot, edge) for slot in slots]) // 60 * 60 for edge in ("start", "end"))
    per_kwh = np.array([slot.price for slot in slots]) * written.factor
    prices = Prices.from_slots(starts, per_kwh, ends, written.currency or parse_unit(unit).currency)
    return Quote(prices, source, own or unit)


def quote_from_message(payload: bytes, topic: str, unit: str, zone: tzinfo, now: float) -> Quote:
    """Read an MQTT message: a list of prices, or a bare number, which is the price of this hour."""
    if len(payload) > MAX_BYTES:
        raise PriceError(f"The message on {topic} is over {MAX_BYTES // 1024} kB: send only a few days.")
    try:
        document = json.loads(payload)
    except (ValueError, RecursionError):
        document = payload.decode(errors="replace")
    slots = list(slots_in(document, zone))
    if not slots and (price := number(document)) is not None:
        slots = [Slot(now - now % SECONDS_PER_HOUR, math.nan, price)]
    named = document.get("unit") if isinstance(document, dict) else None
    quote = quote_of(
        slots, f"MQTT topic {topic}", unit or (named[:40] if isinstance(named, str) else ""), now
    )
    if not len(quote.prices.known_quarters):
        raise PriceError(
            f"The message on {topic} holds no price for these days: "
            'send a list such as [{"time": "2027-01-05T13:00+01:00", "price": 0.31}].'
        )
    return quote


def number(value: Any) -> float | None:
    """Read a finite number, which may be given as text with a decimal comma."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        read = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return None
    return read if abs(read) < 1e15 else None


def seconds(value: Any, zone: tzinfo) -> float | None:
    """Read ISO text, which is local time unless it has an offset, or seconds or milliseconds since 1970."""
    if isinstance(value, str) and "-" in value:
        try:
            moment = datetime.fromisoformat(value.strip())
            return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, OverflowError):
            return None
    count = number(value)
    if count is None or count < 1e9:
        return None
    return count / 1000 if count > _MILLISECONDS_FROM else count


def _pair(time: Any, price: Any, zone: tzinfo) -> Slot | None:
    start, value = seconds(time, zone), number(price)
    return None if start is None or value is None else Slot(start, math.nan, value)


def _item(item: Mapping[str, Any], zone: tzinfo) -> Slot | None:
    fields = {str(key).lower().replace("_", ""): value for key, value in item.items()}
    start, end, price = (
        next((key for key in keys if key in fields), "") for keys in (_STARTS, _ENDS, _PRICES)
    )
    if not (start and price and (slot := _pair(fields[start], fields[price], zone))):
        return None
    unit = fields["unit"][:40] if isinstance(fields.get("unit"), str) else _PRICES[price]
    return Slot(slot.start, seconds(fields.get(end), zone) or math.nan, slot.price, unit)
