"""This module describes a track's readings by their look: their step, their size and how they move."""

from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.sources.files.cells.local_time import TimedValues, Timing, offset_at
from hems_forecast.sources.files.cells.timestamps import SECONDS_PER_DAY
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.kinds import TrackKind
from hems_forecast.sources.files.layout.labels import Label

LONGEST_STEP = SECONDS_PER_HOUR + 60
SHORTEST_SNAPPED = 900  # At steps this long, a time that is up to a minute off the grid is on it.
SHORTEST_DAY = SECONDS_PER_DAY - SECONDS_PER_HOUR
SHORTEST_MEAN = 300  # Power at a steady step this long is a mean. At a shorter one it does not matter.
# A home's high load is below the first in kW, and above the second in W.
SURELY_KILO, SURELY_NOT_KILO = 25, 50
_NEVER_STEADY_KW = 12  # No home draws this much without a flicker.
_RISES_OF_A_COUNTER = 12
_LOW_DAILY_KWH = 3


@dataclass(frozen=True)
class TrackTraits:
    """This is what a track's readings look like, before their unit is known."""

    step: float
    is_steady: bool
    is_counter: bool | None  # This is None if it moves too little to tell.
    high: float  # This is a high value, but no stray one.
    low: float
    peak: float  # This is the top of a load that is mostly at standby.
    is_rounded: bool  # It has one decimal at most, as watts do and kilowatts seldom do.
    high_rise: float  # This is a high rise, per hour.
    names_ends: bool  # Its times look like the ends of intervals.
    below_zero: float  # This share of its energy is negative.
    negatives: int  # This counts distinct ones, since -1 or -999 may stand for "missing".
    names_starts: bool = False  # The times fill whole days as starts.
    is_settled: bool = False  # A counter in the same table has shown which end the times name.
    is_read_at_end: bool = False  # This is a counter that stands under the start of the interval it ends.

    def runs_back(self, is_grid: bool) -> bool:
        """Tell whether negative values are export, not faults."""
        return self.negatives >= (1 if is_grid else 3) and self.below_zero < 1


def traits_of(readings: TimedValues, kind: TrackKind, timezone: str | None) -> TrackTraits | None:
    """Describe a track's readings, or give None if it has no values."""
    known = readings.where(np.isfinite(readings.value))
    if not len(known.at):
        return None
    gaps, changes = np.diff(known.at), np.diff(known.value)
    step = _step(known, gaps, kind)
    high = _high(np.abs(known.value))
    negative = known.value[known.value < 0]
    is_net = Word.GRID in kind.label.said and Word.IMPORT not in kind.label.said
    is_signed = is_net or len(negative) > len(gaps) / 100
    return TrackTraits(
        step=step,
        is_steady=kind.is_interval or 2 * int(np.sum(np.abs(gaps - step) <= 0.02 * step)) >= len(gaps),
        is_counter=_counts_up(known.value, changes, step, kind.label),
        high=high,
        low=float(known.value.min()),
        peak=_peak(known.value),
        is_rounded=bool(np.allclose(known.value, known.value.round(1), rtol=0)),
        high_rise=_high(changes * SECONDS_PER_HOUR / np.maximum(gaps, SHORTEST_MEAN)),
        names_ends=_names_ends(readings.at, step, kind.timing, timezone),
        names_starts=[0, SECONDS_PER_DAY - step] in _edges(readings.at, kind.timing, timezone),
        below_zero=float(-negative.sum() / np.abs(known.value).sum()) if len(negative) else 0.0,
        negatives=len(np.unique(negative[negative > -10 * high])) if is_signed else 0,
    )


def _names_ends(at: Floats, step: float, timing: Timing, timezone: str | None) -> bool:
    """Tell whether times are ends: they fall on :59, or run from one step after midnight to midnight."""
    if step >= SHORTEST_SNAPPED and np.mean(-at % step == 1) + np.mean(-at % step == 60) > 0.9:
        return True
    days = _edges(at, timing, timezone)
    return [step, 0] in days and [0, SECONDS_PER_DAY - step] not in days


def _edges(at: Floats, timing: Timing, timezone: str | None) -> list[list[float]]:
    """Give the first and the last time of day, on the home's clock and on the file's."""
    edges = at[[0, -1]]
    offsets = (offset_at(edges, timezone) if timezone else np.nan, timing.written_offset)
    return [((edges + offset) % SECONDS_PER_DAY).tolist() for offset in offsets]


def _step(known: TimedValues, gaps: Floats, kind: TrackKind) -> float:
    lengths = known.length[known.length > 0]
    if len(lengths):
        return _middle(lengths)
    if not len(gaps) or (kind.is_interval and LONGEST_STEP < gaps.min() < SHORTEST_DAY):
        return SECONDS_PER_HOUR
    short = gaps[gaps <= LONGEST_STEP]
    return _middle(short if len(short) >= 0.1 * len(gaps) else gaps)


def _middle(values: Floats) -> float:
    return float(np.partition(values, (len(values) - 1) // 2)[(len(values) - 1) // 2])


def _high(values: Floats) -> float:
    """Give the ninth decile of the values above zero, which a few glitches do not set."""
    positive = np.sort(values[values > 0])
    return float(positive[int(0.9 * (len(positive) - 1))]) if len(positive) else 0.0


def _peak(values: Floats) -> float:
    """Give the third highest distinct value, or a lower one if there are very many."""
    return float(min(np.unique(values)[-3:][0], np.quantile(values, 0.998, method="higher")))


def _counts_up(values: Floats, changes: Floats, step: float, label: Label) -> bool | None:
    """Tell whether values count up. A load falls about as often as it rises, but a counter seldom does."""
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if falls > 0.6 * rises + 2:
        return False
    if label.is_entity or Word.COUNTER in label.said:
        return True if rises >= _RISES_OF_A_COUNTER and falls < 0.3 * rises else None
    as_kw = (label.unit.scale if label.unit else 1) * SECONDS_PER_HOUR / step
    typical = _middle(values)
    if typical * as_kw > MAX_KW and typical > 100 * _high(changes) > 0 and falls <= rises / 2:
        return True
    most_kw = (SURELY_KILO if rises else MAX_KW) * (1 if label.unit else 1000)
    if len(changes) >= _RISES_OF_A_COUNTER and not falls and typical * as_kw > most_kw:
        return True  # This is the counter of a charger that is seldom used.
    barely_moves = len(changes) >= 3 and not falls and typical > 20 * changes.max()
    if barely_moves and typical * as_kw > _NEVER_STEADY_KW * (1 if label.unit else 1000):
        return True
    if rises < _RISES_OF_A_COUNTER:
        return False if falls > 1 else None
    # A small load, or one that climbs by equal steps and drops back, is no counter that is reset daily.
    is_load = _high(values) * as_kw < _LOW_DAILY_KWH or np.ptp(changes[changes > 0]) < 1e-6
    return bool(not falls or (falls <= 0.15 * rises and not is_load))
