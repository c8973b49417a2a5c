"""How a load's readings are coming in, in words that say what to do."""

from dataclasses import asdict, dataclass
from typing import Literal

from hems_forecast.metering.meters.meter import HOUR
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.sources.mqtt.feed import Feed

Condition = Literal["ok", "waiting", "silent", "offline", "unreadable"]

_COUNTER_SILENCE = 24 * HOUR
_NEGATIVE_READINGS = 10


@dataclass(frozen=True)
class LoadHealth:
    name: str
    topic: str
    condition: Condition
    advice: str | None  # may come with "ok" too, as a warning
    heard: float | None  # Unix time at which the latest reading arrived
    counts: dict[str, int]


def health_of(feed: Feed, now: float) -> LoadHealth:
    counts = asdict(feed.counts)
    if own := feed.state.meters.get(feed.load.name):
        counts |= asdict(own.up_to_date().oddities)
    condition, advice = _condition(feed, now)
    if not feed.problem and feed.load.role == "load" and counts.get("negative", 0) >= _NEGATIVE_READINGS:
        advice = (
            "Readings go below zero, and those times count as missing: if this is the grid meter, "
            "give it the role grid and add a load with the role solar."
        )
    return LoadHealth(feed.load.name, feed.load.topic, condition, advice, feed.state.heard, counts)


def _condition(feed: Feed, now: float) -> tuple[Condition, str | None]:
    topic, heard = feed.layout.fields[0].topic, feed.state.heard
    if feed.problem:
        return "unreadable", feed.problem
    if feed.state.offline:
        return "offline", f"{min(feed.state.offline)} says offline: check the device."
    if heard is None:
        only = "Only a retained message, of unknown age," if feed.counts.retained else "No reading"
        return "waiting", f"{only} has come on {topic}: check the topic if the device should have reported."
    meter = feed.state.meters[feed.load.name].up_to_date()
    if meter.is_unavailable:
        return "offline", f"The device has no usable value on {topic}: check its sensor."
    if now - heard > (meter.patience if isinstance(meter, PowerMeter) else _COUNTER_SILENCE):
        return "silent", f"Readings on {topic} have stopped: check that the device is on and connected."
    return "ok", None
