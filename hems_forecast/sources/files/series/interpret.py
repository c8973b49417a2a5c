"""What kind of readings a channel holds: its unit, whether it counts up, and which end its times name."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.metering.units import Unit, unit_named
from hems_forecast.sources.files.cells.local_time import Readings, Timing, offset_at
from hems_forecast.sources.files.cells.timestamps import SECONDS_PER_DAY
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.kinds import Kind
from hems_forecast.sources.files.layout.labels import Label, Role
from hems_forecast.sources.files.notes import Findings, quoted
from hems_forecast.sources.files.settings import Energy, ReadSettings, Stamps

LONGEST_STEP = SECONDS_PER_HOUR + 60
SHORTEST_SNAPPED = 900  # at steps this long, a time that is up to a minute off the grid is on it
_SHORTEST_DAY = SECONDS_PER_DAY - SECONDS_PER_HOUR
_SHORTEST_MEAN = 300  # power at a steady step this long is a mean; at a shorter one it makes no odds
_SURELY_KILO, _SURELY_NOT_KILO = 25, 50  # a home's high load is below the one in kW, above the other in W
_NEVER_OFF_KW = 3
_NEVER_STEADY_KW = 12  # No home draws this much without a flicker.
_RISES_OF_A_COUNTER = 12
_LOW_DAILY_KWH = 3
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
class Traits:
    """What a channel's readings look like, before their unit is known."""

    step: float
    is_steady: bool
    is_counter: bool | None  # None if it moves too little to tell
    high: float  # a high value, but no stray one
    low: float
    peak: float  # of a load that is mostly at standby
    is_rounded: bool  # to one decimal, as watts are and kilowatts seldom
    high_rise: float  # the same of its rises, per hour
    names_ends: bool  # by the look of its times
    below_zero: float  # the share of its energy that is negative
    negatives: int  # distinct ones, since -1 or -999 may stand for "missing"
    names_starts: bool = False  # The times fill whole days as starts.
    is_settled: bool = False  # A counter in the same table has shown which end the times name.
    is_read_at_end: bool = False  # This is a counter that stands under the start of the interval it ends.

    def runs_back(self, is_grid: bool) -> bool:
        """Whether negative values are export, not faults."""
        return self.negatives >= (1 if is_grid else 3) and self.below_zero < 1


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


def traits_of(readings: Readings, kind: Kind, timezone: str | None) -> Traits | None:
    """None for a channel without values."""
    known = readings.where(np.isfinite(readings.value))
    if not len(known.at):
        return None
    gaps, changes = np.diff(known.at), np.diff(known.value)
    step = _step(known, gaps, kind)
    high = _high(np.abs(known.value))
    negative = known.value[known.value < 0]
    return Traits(
        step=step,
        is_steady=kind.is_interval or 2 * int(np.sum(np.abs(gaps - step) <= 0.02 * step)) >= len(gaps),
        is_counter=_counts_up(known.value, changes, step, kind.label),
        high=high,
        low=float(known.value.min()),
        peak=_peak(known.value),
        is_rounded=bool(np.allclose(known.value, known.value.round(1), rtol=0)),
        high_rise=_high(changes * SECONDS_PER_HOUR / np.maximum(gaps, _SHORTEST_MEAN)),
        names_ends=_names_ends(readings.at, step, kind.timing, timezone),
        names_starts=[0, SECONDS_PER_DAY - step] in _edges(readings.at, kind.timing, timezone),
        below_zero=float(-negative.sum() / np.abs(known.value).sum()) if len(negative) else 0.0,
        negatives=len(np.unique(negative[negative > -10 * high])) if len(negative) > len(gaps) / 100 else 0,
    )


def meaning_of(
    kind: Kind, traits: Traits, home: list[tuple[Kind, Traits]], settings: ReadSettings, findings: Findings
) -> Meaning:
    """`home` holds the channels of the same home, which settle what one alone leaves open."""
    label = kind.label
    unit = _given_unit(kind, home, settings)
    is_power = unit.is_power if unit else _named_power(label, traits)
    is_counter = not is_power and _is_counter(kind, traits, home, settings)
    if unit is None:
        unit = _likely_unit(kind, traits, home, is_counter)
        findings.note(
            f"No unit is given, so values were taken as {unit.symbol} by their size; --unit overrides that."
        )
    if is_counter:
        form, high = Form.COUNTER, traits.high_rise
    elif not unit.is_power:
        form, high = Form.INTERVAL, traits.high * SECONDS_PER_HOUR / traits.step
    else:
        is_mean = traits.is_steady and traits.step >= _SHORTEST_MEAN and not label.is_entity
        form, high = Form.MEAN if is_mean else Form.SAMPLES, traits.high
    if traits.step > (_SHORTEST_DAY - 1 if label.is_entity else LONGEST_STEP):
        raise InputError(
            f"it has {_coarse(traits.step)}, too coarse to forecast hours from: "
            "download hourly or finer readings."
        )
    stamps = Stamps.START if kind.timing.is_numbered else settings.stamps or kind.timing.stamps
    if stamps is None:
        stamps = Stamps.END if traits.names_ends else Stamps.START
        if traits.names_ends and not traits.is_settled and form in (Form.INTERVAL, Form.MEAN):
            findings.note("The times look like the ends of their intervals; --stamps overrides that.")
    if high * unit.scale > MAX_KW:
        findings.note(
            f"Some loads are over {MAX_KW:.0f} kW, more than a home draws; --unit overrides the unit."
        )
    max_kw = max(MAX_KW, 10 * high * unit.scale)
    return Meaning(
        form, unit, traits.step, stamps, max_kw, traits.is_steady, kind.is_statistic or traits.is_read_at_end
    )


def _names_ends(at: Floats, step: float, timing: Timing, timezone: str | None) -> bool:
    """Downloads cover whole days, so ends run from one step after midnight to midnight; or they are 12:59."""
    if step >= SHORTEST_SNAPPED and np.mean(-at % step == 1) + np.mean(-at % step == 60) > 0.9:
        return True
    days = _edges(at, timing, timezone)
    return [step, 0] in days and [0, SECONDS_PER_DAY - step] not in days


def _edges(at: Floats, timing: Timing, timezone: str | None) -> list[list[float]]:
    """Give the first and the last time of day, on the home's clock and on the file's."""
    edges = at[[0, -1]]
    offsets = (offset_at(edges, timezone) if timezone else np.nan, timing.written_offset)
    return [((edges + offset) % SECONDS_PER_DAY).tolist() for offset in offsets]


def _step(known: Readings, gaps: Floats, kind: Kind) -> float:
    lengths = known.length[known.length > 0]
    if len(lengths):
        return _middle(lengths)
    if not len(gaps) or (kind.is_interval and LONGEST_STEP < gaps.min() < _SHORTEST_DAY):
        return SECONDS_PER_HOUR
    short = gaps[gaps <= LONGEST_STEP]
    return _middle(short if len(short) >= 0.1 * len(gaps) else gaps)


def _middle(values: Floats) -> float:
    return float(np.partition(values, (len(values) - 1) // 2)[(len(values) - 1) // 2])


def _high(values: Floats) -> float:
    """The ninth decile of the values above zero; a few glitches, or one value alone, do not set it."""
    positive = np.sort(values[values > 0])
    return float(positive[int(0.9 * (len(positive) - 1))]) if len(positive) else 0.0


def _peak(values: Floats) -> float:
    """The third highest distinct value, or more than that down if there are very many."""
    return float(min(np.unique(values)[-3:][0], np.quantile(values, 0.998, method="higher")))


def _counts_up(values: Floats, changes: Floats, step: float, label: Label) -> bool | None:
    """A load falls about as often as it rises. A counter falls only when it is reset or stumbles."""
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if falls > 0.6 * rises + 2:
        return False
    if label.is_entity or Word.COUNTER in label.said:
        return True if rises >= _RISES_OF_A_COUNTER and falls < 0.3 * rises else None
    as_kw = (label.unit.scale if label.unit else 1) * SECONDS_PER_HOUR / step
    typical = _middle(values)
    if typical * as_kw > MAX_KW and typical > 100 * _high(changes) > 0 and falls <= rises / 2:
        return True
    most_kw = (_SURELY_KILO if rises else MAX_KW) * (1 if label.unit else 1000)
    if len(changes) >= _RISES_OF_A_COUNTER and not falls and typical * as_kw > most_kw:
        return True  # of a charger that is seldom used
    barely_moves = len(changes) >= 3 and not falls and typical > 20 * changes.max()
    if barely_moves and typical * as_kw > _NEVER_STEADY_KW * (1 if label.unit else 1000):
        return True
    if rises < _RISES_OF_A_COUNTER:
        return False if falls > 1 else None
    # A small load, or one that climbs by equal steps and drops back, is no counter that is reset daily.
    is_load = _high(values) * as_kw < _LOW_DAILY_KWH or np.ptp(changes[changes > 0]) < 1e-6
    return bool(not falls or (falls <= 0.15 * rises and not is_load))


def _is_counter(kind: Kind, traits: Traits, home: list[tuple[Kind, Traits]], settings: ReadSettings) -> bool:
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
    stands_still = traits.low == traits.high > 0 and True in votes  # a register that is not in use
    return Word.COUNTER in kind.label.said or stands_still or votes.count(True) > votes.count(False)


def _named_power(label: Label, traits: Traits) -> bool | None:
    """People name an entity "power consumption" or "energy usage" whichever of the two it is."""
    if label.is_entity and Word.USE in label.said and traits.is_counter is not None:
        return not traits.is_counter
    return label.is_power


def _given_unit(kind: Kind, home: list[tuple[Kind, Traits]], settings: ReadSettings) -> Unit | None:
    """--unit overrides a file's one unit; where the file has several, it fills in those not stated."""
    label = kind.label
    if settings.unit is None:
        return label.unit
    option = unit_named(settings.unit)
    if len({(sibling.label.unit, sibling.label.is_power) for sibling, _ in home}) == 1:
        return option
    return label.unit or (option if label.is_power in (None, option.is_power) else None)


def _likely_unit(kind: Kind, traits: Traits, home: list[tuple[Kind, Traits]], is_counter: bool) -> Unit:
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
    is_plug = label.is_entity and is_power and label.role is Role.APPLIANCE
    is_small = is_plug and (high == 0 or high > _SURELY_KILO or traits.low >= _NEVER_OFF_KW)
    may_be_small = is_plug and (len(home) > 1 or Word.APPLIANCE in label.said or traits.is_rounded)
    if is_power is not None and (high > _SURELY_NOT_KILO or is_small):
        return unit_named("W" if is_power else "Wh")
    if is_power is not None and high <= _SURELY_KILO and not may_be_small:
        return unit_named("kW" if is_power else "kWh")
    raise InputError(f"the unit of {quoted(label.text)} cannot be told: set --unit to W, kW, Wh or kWh.")


def _shares_unit(label: Label, other: Label) -> bool:
    """Columns of one table do. Of Home Assistant's entities, only the tariffs or phases of one meter."""
    is_same_meter = label.role is other.role is not Role.APPLIANCE and bool(label.part and other.part)
    return other.unit is None and other.is_power == label.is_power and (is_same_meter or not label.is_entity)


def _is_likely_power(kind: Kind, traits: Traits, high: float, is_alone: bool) -> bool | None:
    """For values whose header says neither power nor energy."""
    label = kind.label
    if label.is_entity:
        is_load = is_alone or label.role is not Role.APPLIANCE or label.said & {Word.APPLIANCE, Word.USE}
        return True if is_load and high > _SURELY_NOT_KILO else None
    is_named = kind.is_day_rows or (label.role is not Role.UNNAMED and not label.text.startswith("column "))
    if traits.step >= SECONDS_PER_HOUR:  # where mean power and energy are the same number
        return False if is_named or high <= _SURELY_KILO else None
    if high > _SURELY_NOT_KILO and high * SECONDS_PER_HOUR / traits.step > 1000 * _SURELY_KILO:
        return True  # as Wh it would be too much
    is_kwh = is_named and traits.step >= _SHORTEST_MEAN
    return False if is_kwh and high * SECONDS_PER_HOUR / traits.step <= _SURELY_KILO else None


def _coarse(step: float) -> str:
    days = step / SECONDS_PER_DAY
    if days < 0.9:
        return f"a reading every {step / SECONDS_PER_HOUR:.3g} hours"
    if days < 1.1:
        return "one reading a day"
    return "one reading a month" if 27 < days < 32 else "readings days apart"
