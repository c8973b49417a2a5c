"""This module says how a load's readings are coming in, and what to do if something is wrong."""

from dataclasses import asdict, dataclass
from typing import Literal

from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.metered import export_name
from hems_forecast.metering.meters.counter import CounterMeter
from hems_forecast.metering.meters.meter import HOUR, LONGEST_OFF, MINUTE
from hems_forecast.metering.meters.power import PowerMeter
from hems_forecast.sources.mqtt.cross_check import Contradiction
from hems_forecast.sources.mqtt.feed import Feed

Condition = Literal["ok", "no_broker", "waiting", "unheard", "silent", "offline", "unreadable", "stale"]

_FIRST_READING = 8 * MINUTE  # Tasmota, the slowest of the presets, reports every five minutes.
_LONGEST_HOME_SILENCE = 6 * HOUR
_DAY = 24 * HOUR
_DUSK_KW = 0.1
_NEGATIVE_READINGS = 10
_CLEAR_EXPORT_KWH = 0.5

_CONTRADICTIONS: dict[Contradiction, str] = {
    "power_without_current": (
        "The device repeats an old power while no current flows, so the load counts as off: "
        "update its firmware, or set the load's unit to kWh to read its counter."
    ),
    "power_without_energy": (
        "The device repeats one power while its energy counter stands still, so these hours are missing: "
        "restart the device."
    ),
    "energy_without_power": (
        "The device shows no power while its energy counter rises, so these hours are missing: "
        "restart the device, or set the load's unit to kWh to read its counter."
    ),
    "stuck_counter": (
        "The device's energy counter stands still while it shows power, so these hours are missing: "
        "restart the device, or set the load's unit to W to read its power."
    ),
}


@dataclass(frozen=True)
class LoadHealth:
    """This is how one load is doing. `advice` may come with the condition "ok" too, as a warning."""

    name: str
    topic: str
    condition: Condition
    advice: str | None
    heard: float | None  # The latest reading arrived at this Unix time.
    counts: dict[str, int]


def health_of(feed: Feed, now: float, listening_since: float | None) -> LoadHealth:
    """Judge a load. Time in which the broker was not reached does not count against its device."""
    own = feed.state.meters.get(feed.load.name)
    meter = own.up_to_date() if own else None
    counts = asdict(feed.counts) | (asdict(meter.oddities) if meter else {})
    condition: Condition = "no_broker"
    advice = None
    if listening_since is not None:
        condition, advice = _condition(feed, meter, now, listening_since)
    if meter and feed.state.heard and not feed.problem and condition != "no_broker":
        advice = _setup_advice(feed, meter) if condition == "ok" else _negative_advice(feed, meter) or advice
    return LoadHealth(feed.load.name, feed.load.topic, condition, advice, feed.state.heard, counts)


def _condition(
    feed: Feed, meter: PowerMeter | CounterMeter | None, now: float, listening_since: float
) -> tuple[Condition, str | None]:
    topic, heard = feed.load.topic, feed.state.heard
    if feed.problem:
        return "unreadable", feed.problem
    if feed.state.offline:
        return "offline", f"{min(feed.state.offline)} says offline: check the device."
    if heard is None or meter is None:
        return _before_first_reading(feed, now - listening_since)
    if found := feed.state.cross_check.found:
        return "stale", _CONTRADICTIONS[found]
    # A break in the connection leaves the meter without a value, through no fault of the device.
    if meter.is_unavailable and heard >= listening_since:
        return "offline", f"The device has no usable value on {topic}: check its sensor."
    if now - heard - feed.state.deaf_seconds > _patience(feed, meter):
        return "silent", f"Readings on {topic} have stopped: check that the device is on and connected."
    return "ok", None


def _before_first_reading(feed: Feed, waited: float) -> tuple[Condition, str]:
    topic = feed.load.topic
    only = "Only a retained message, of unknown age," if feed.counts.retained else "No reading"
    patience = _FIRST_READING
    if feed.topic_exists or feed.counts.retained:
        may_be_idle = not (_is_main_meter(feed) or feed.layout.by_the_clock)
        patience = LONGEST_OFF if may_be_idle else HOUR
    if waited <= patience:
        return "waiting", f"{only} has come on {topic}: check the topic if the device should have reported."
    return "unheard", (
        f"{only} has come on {topic}: check the spelling of the topic. "
        "If the device reports only on change, switch its load on once."
    )


def _is_main_meter(feed: Feed) -> bool:
    return feed.load.name == HOUSEHOLD or feed.load.role in ("grid", "grid_import")


def _patience(feed: Feed, meter: PowerMeter | CounterMeter) -> float:
    """Give the seconds of silence after which something is wrong."""
    rhythm = feed.state.rhythm
    if feed.load.name == HOUSEHOLD:  # A whole home is never idle.
        learnt = min(
            rhythm.patience if rhythm.is_known else max(rhythm.patience, HOUR), _LONGEST_HOME_SILENCE
        )
    elif _is_main_meter(feed):
        learnt = min(rhythm.patience, _DAY) if rhythm.is_known else _DAY / 2
    else:
        learnt = min(rhythm.patience, LONGEST_OFF) if rhythm.is_known else LONGEST_OFF
    if isinstance(meter, PowerMeter):
        learnt = min(learnt, meter.patience) if feed.load.name == HOUSEHOLD else meter.patience
    sleeps_at_night = feed.load.role == "solar" and (meter.kind == "counter" or (meter.kw or 0) <= _DUSK_KW)
    return max(min(learnt, 2 * _DAY), _DAY) if sleeps_at_night else learnt


def _negative_advice(feed: Feed, meter: PowerMeter | CounterMeter) -> str | None:
    if meter.signed or meter.oddities.negative < _NEGATIVE_READINGS:
        return None
    fault = "Readings go below zero" if meter.kind == "power" else "The count runs backwards"
    return (
        f"{fault}, and those times count as missing: if this is the grid meter, "
        "give it the role grid and add a load with the role solar."
    )


def _setup_advice(feed: Feed, meter: PowerMeter | CounterMeter) -> str | None:
    """Find options that let a device that works give a wrong figure."""
    load, (first, latest) = feed.load, feed.exports or (0, 0)
    if feed.is_ambiguous:
        return (
            f"The device has several channels in use, and {load.topic} does not say which one is meant: "
            f"give the topic of one channel, such as {feed.layout.channel_topics}."
        )
    if load.name == HOUSEHOLD and latest - first > _CLEAR_EXPORT_KWH:
        return (
            "This meter also counts export, so it shows only what the home imports: give it another name "
            "and the role grid, and add a load with the role solar."
        )
    if _lacks_export(feed, meter):
        return (
            "This counter tells no export, so all solar energy counts as used at home: add a load with the "
            "role grid_export, or read a signed power. If the home never exports, use the role grid_import."
        )
    if {load.role, *feed.twin_roles} >= {"battery_charge", "battery_discharge"} and not feed.exports:
        return (
            "The battery's charge and discharge read the same value: remove one of the two loads. "
            "One signed reading counts both directions."
        )
    return _negative_advice(feed, meter)


def _lacks_export(feed: Feed, meter: PowerMeter | CounterMeter) -> bool:
    if feed.load.role != "grid" or "solar" not in feed.home_roles or "grid_export" in feed.home_roles:
        return False
    meters = meter, feed.state.meters[export_name(feed.load.name)].up_to_date()
    own, export = (one if isinstance(one, CounterMeter) and one.run else None for one in meters)
    return own is not None and not own.runs_backwards and export is None
