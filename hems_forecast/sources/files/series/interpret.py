"""This module decides what readings mean: their unit, whether they count up, and which end a time names."""

from dataclasses import dataclass
from enum import Enum

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.metering.units import Unit, unit_named
from hems_forecast.sources.files.cells.timestamps import SECONDS_PER_DAY
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.kinds import TrackKind
from hems_forecast.sources.files.layout.labels import Label, LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.traits import (
    LONGEST_STEP,
    SHORTEST_DAY,
    SHORTEST_MEAN,
    SURELY_KILO,
    SURELY_NOT_KILO,
    TrackTraits,
)
from hems_forecast.sources.files.settings import Energy, ReadSettings, Stamps

_NEVER_OFF_KW = 3
_STEP_NAMES = {
    3600: "hourly",
    1800: "half-hourly",
    900: "quarter-hourly",
    60: "every minute",
    1: "every second",
}


class Form(Enum):
    INTERVAL = "{unit} in each interval"
    MEAN = "mean {unit}"
    SAMPLES = "power in {unit}"
    COUNTER = "a {unit} counter"


@dataclass(frozen=True)
class Meaning:
    form: Form
    unit: Unit
    step: float
    stamps: Stamps
    max_kw: float
    is_steady: bool = True
    is_statistic: bool = False

    def __str__(self) -> str:
        seconds = round(self.step)
        every = f"every {seconds // 60} minutes" if seconds % 60 == 0 else f"every {seconds} seconds"
        parts = [_STEP_NAMES.get(seconds, every) if self.is_steady else "at uneven steps"]
        parts.append(self.form.value.format(unit=self.unit.symbol))
        if self.form in (Form.INTERVAL, Form.MEAN):
            parts.append(f"stamped at the {self.stamps}")
        return ", ".join(parts)


def meaning_of(
    kind: TrackKind,
    traits: TrackTraits,
    home: list[tuple[TrackKind, TrackTraits]],
    settings: ReadSettings,
    notes: Notes,
) -> Meaning:
    """Decide what a track's readings mean. The other tracks of its `home` settle what it leaves open."""
    label = kind.label
    unit = _given_unit(kind, home, settings)
    is_power = unit.is_power if unit else _named_power(label, traits)
    is_counter = not is_power and _is_counter(kind, traits, home, settings)
    if unit is None:
        unit = _likely_unit(kind, traits, home, is_counter)
        notes.add(
            f"No unit is given, so values were taken as {unit.symbol} by their size; --unit overrides that."
        )
    if is_counter:
        form, high = Form.COUNTER, traits.high_rise
    elif not unit.is_power:
        form, high = Form.INTERVAL, traits.high * SECONDS_PER_HOUR / traits.step
    else:
        is_mean = traits.is_steady and traits.step >= SHORTEST_MEAN and not label.is_entity
        form, high = Form.MEAN if is_mean else Form.SAMPLES, traits.high
    if traits.step > (SHORTEST_DAY - 1 if label.is_entity else LONGEST_STEP):
        raise InputError(
            f"it has {_coarse(traits.step)}, too coarse to forecast hours from: "
            "download hourly or finer readings."
        )
    stamps = Stamps.START if kind.timing.is_numbered else settings.stamps or kind.timing.stamps
    if stamps is None:
        stamps = Stamps.END if traits.names_ends else Stamps.START
        if traits.names_ends and not traits.is_settled and form in (Form.INTERVAL, Form.MEAN):
            notes.add("The times look like the ends of their intervals; --stamps overrides that.")
    if high * unit.scale > MAX_KW:
        notes.add(f"Some loads are over {MAX_KW:.0f} kW, more than a home draws; --unit overrides the unit.")
    max_kw = max(MAX_KW, 10 * high * unit.scale)
    return Meaning(
        form, unit, traits.step, stamps, max_kw, traits.is_steady, kind.is_statistic or traits.is_read_at_end
    )


def _is_counter(
    kind: TrackKind, traits: TrackTraits, home: list[tuple[TrackKind, TrackTraits]], settings: ReadSettings
) -> bool:
    if settings.energy:
        return settings.energy is Energy.COUNTER
    if kind.is_interval:
        return False
    if kind.label.is_entity:
        is_energy = kind.label.is_power is False or settings.unit is not None
        return is_energy if traits.is_counter is None else traits.is_counter
    if traits.is_counter is not None:
        return traits.is_counter
    votes = [other.is_counter for sibling, other in home if not sibling.label.is_power]
    stands_still = traits.low == traits.high > 0 and True in votes  # This is a register that is not in use.
    return Word.COUNTER in kind.label.said or stands_still or votes.count(True) > votes.count(False)


def _named_power(label: Label, traits: TrackTraits) -> bool | None:
    """Tell whether a name means power. An entity's "power consumption" or "energy usage" may be either."""
    if label.is_entity and Word.USE in label.said and traits.is_counter is not None:
        return not traits.is_counter
    return label.is_power


def _given_unit(
    kind: TrackKind, home: list[tuple[TrackKind, TrackTraits]], settings: ReadSettings
) -> Unit | None:
    """Give the stated unit. --unit overrides a file's one unit, but of several it only fills the gaps."""
    label = kind.label
    if settings.unit is None:
        return label.unit
    option = unit_named(settings.unit)
    if len({(sibling.label.unit, sibling.label.is_power) for sibling, _ in home}) == 1:
        return option
    return label.unit or (option if label.is_power in (None, option.is_power) else None)


def _likely_unit(
    kind: TrackKind, traits: TrackTraits, home: list[tuple[TrackKind, TrackTraits]], is_counter: bool
) -> Unit:
    label = kind.label
    alike = (other for peer, other in home if _shares_unit(label, peer.label))
    peers = [traits, *(other for other in alike if other.is_counter in (None, is_counter))]
    is_power: bool | None
    if is_counter:
        is_power, high = False, max(other.high_rise for other in peers)
    else:
        is_power, high = (
            _named_power(label, traits),
            max(other.peak if other.high < MAX_KW < other.peak else other.high for other in peers),
        )
        if is_power is None:
            is_power = _is_likely_power(kind, traits, high, len(home) == 1)
        if is_power is False:
            high *= SECONDS_PER_HOUR / traits.step
    # A plug's 8 W and a charger's 8 kW look alike, unless the plug never goes off.
    is_plug = label.is_entity and is_power and label.role is LabelRole.APPLIANCE
    is_small = is_plug and (high == 0 or high > SURELY_KILO or traits.low >= _NEVER_OFF_KW)
    may_be_small = is_plug and (len(home) > 1 or Word.APPLIANCE in label.said or traits.is_rounded)
    if is_power is not None and (high > SURELY_NOT_KILO or is_small):
        return unit_named("W" if is_power else "Wh")
    if is_power is not None and high <= SURELY_KILO and not may_be_small:
        return unit_named("kW" if is_power else "kWh")
    raise InputError(f"the unit of {quoted(label.text)} cannot be told: set --unit to W, kW, Wh or kWh.")


def _shares_unit(label: Label, other: Label) -> bool:
    """Tell whether two tracks have one unit, as a table's columns and the phases of one meter do."""
    is_nameless = other.role is LabelRole.APPLIANCE and Word.APPLIANCE not in other.said
    if is_nameless and label.role in (LabelRole.USE, LabelRole.UNNAMED, LabelRole.HOUSEHOLD):
        return False  # It may be no load at all.
    is_same_meter = label.role is other.role is not LabelRole.APPLIANCE and bool(label.part and other.part)
    return other.unit is None and other.is_power == label.is_power and (is_same_meter or not label.is_entity)


def _is_likely_power(kind: TrackKind, traits: TrackTraits, high: float, is_alone: bool) -> bool | None:
    """Guess whether values are power, where their header says neither power nor energy."""
    label = kind.label
    if label.is_entity:
        is_load = is_alone or label.role is not LabelRole.APPLIANCE or label.said & {Word.APPLIANCE, Word.USE}
        return True if is_load and high > SURELY_NOT_KILO else None
    is_named = kind.is_day_rows or (
        label.role is not LabelRole.UNNAMED and not label.text.startswith("column ")
    )
    if traits.step >= SECONDS_PER_HOUR:  # Over an hour, mean power and energy are the same number.
        return False if is_named or high <= SURELY_KILO else None
    if high > SURELY_NOT_KILO and high * SECONDS_PER_HOUR / traits.step > 1000 * SURELY_KILO:
        return True  # As Wh it would be too much.
    is_kwh = is_named and traits.step >= SHORTEST_MEAN
    return False if is_kwh and high * SECONDS_PER_HOUR / traits.step <= SURELY_KILO else None


def _coarse(step: float) -> str:
    days = step / SECONDS_PER_DAY
    if days < 0.9:
        return f"a reading every {step / SECONDS_PER_HOUR:.3g} hours"
    if days < 1.1:
        return "one reading a day"
    return "one reading a month" if 27 < days < 32 else "readings days apart"
