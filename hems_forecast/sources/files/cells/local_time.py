"""This module puts readings in order on the UTC clock, across the changes of a local clock."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR, Bools, Floats, Ints, start_of
from hems_forecast.sources.files.cells.timestamps import EARLIEST, LATEST, SECONDS_PER_DAY
from hems_forecast.sources.files.notes import Notes
from hems_forecast.sources.files.settings import Stamps

MOST_SLOTS = 300
_STEP_BY_LAST_NUMBER = {25: 3600, 50: 1800, 100: 900, 150: 600, MOST_SLOTS: 300}
_TOLERATED_CONFLICTS = 0.2
_FEW_STRAYS, _STRAY_DAYS, _FAR_DAYS = 3, 27, 300


@dataclass(frozen=True)
class Timing:
    """A timing says what a table's times mean."""

    is_utc: bool = False
    stamps: Stamps | None = None
    is_numbered: bool = False  # The times are midnights, and each row numbers an interval of its day.
    # This is the UTC offset in which the first row is written.
    written_offset: float = field(default=np.nan, compare=False)


class TimedValues(NamedTuple):
    """These readings are in order, with no time twice. `length` is NaN where the file does not give it."""

    at: Floats
    length: Floats
    value: Floats

    def where(self, wanted: Bools | Ints) -> "TimedValues":
        return TimedValues(self.at[wanted], self.length[wanted], self.value[wanted])


def in_order(records: NDArray[Any], timing: Timing, timezone: str, notes: Notes) -> TimedValues:
    """Sort one load's records, which come in the order of the file, and give them UTC times."""
    steps = np.diff(records["at"])
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) and not _counts_up(records, timing):
        records = records[::-1]
    at, extra, value = (np.array(records[name], float) for name in ("at", "extra", "value"))
    zone = "UTC" if timing.is_utc else timezone
    if timing.is_numbered:
        readings = _from_numbers(TimedValues(at, extra, value), zone)
    elif timing.is_utc:
        readings = TimedValues(at, extra, value)
    else:
        readings = _from_local(TimedValues(_with_midnight_ends(at), extra, value), zone, notes)
    return _once_each(readings, notes)


def strays(at: Floats, is_sparse: bool = False) -> Bools:
    """Mark the few sorted times that lie far before or after all the others, as a mistyped year does.

    A source that notes only changes (`is_sparse`) may be silent for months.
    """
    stray = np.zeros(len(at), bool)
    gaps = np.diff(at)
    for cut in np.flatnonzero(gaps > _STRAY_DAYS * SECONDS_PER_DAY) + 1:
        is_far = gaps[cut - 1] > _FAR_DAYS * SECONDS_PER_DAY
        few = max(_FEW_STRAYS, len(at) // 100) if is_far else 0 if is_sparse else _FEW_STRAYS
        few = min(few, len(at) // 10)
        stray[cut:] |= len(at) - cut <= few
        stray[:cut] |= is_far and cut <= few
    return stray


def without_strays(readings: TimedValues, is_sparse: bool, notes: Notes) -> TimedValues:
    """Leave out the readings with a stray date, and say so. Rows without a value are no evidence."""
    valued = readings.at[~np.isnan(readings.value)]
    if not (stray := strays(valued, is_sparse)).any():
        return readings
    example = f"{start_of(valued[stray][-1] // SECONDS_PER_HOUR):%Y-%m-%d}"
    notes.count("Readings left out because they are dated far from all the others", stray.sum(), example)
    first, last = valued[~stray][[0, -1]]
    return readings.where((readings.at > first - SECONDS_PER_DAY) & (readings.at < last + SECONDS_PER_DAY))


def offset_at(utc: Floats, timezone: str) -> Floats:
    changes, offsets = _changes(timezone)
    return offsets[np.searchsorted(changes, utc, "right")]


@lru_cache(maxsize=8)
def _changes(timezone: str) -> tuple[Floats, Floats]:
    """Give the UTC times at which a zone's offset changes, and the offsets before, between and after."""
    zone = ZoneInfo(timezone)

    def offset(time: int) -> float:
        shift = datetime.fromtimestamp(time, zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    week = 7 * SECONDS_PER_DAY
    changes, offsets = [], [offset(int(EARLIEST))]
    for before in range(int(EARLIEST), int(LATEST), week):
        after = before + week
        if offset(after) != offsets[-1]:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset(middle) == offsets[-1] else (before, middle)
            changes.append(after)
            offsets.append(offset(after))
    return np.array(changes, float), np.array(offsets)


def to_utc(local: Floats, timezone: str) -> Floats:
    """Convert local times to UTC. A skipped or repeated time takes the offset from before the change."""
    changes, offsets = _changes(timezone)
    return local - offsets[np.searchsorted(changes + np.maximum(offsets[:-1], offsets[1:]), local, "right")]


def _counts_up(records: NDArray[Any], timing: Timing) -> bool:
    """Tell whether each day's intervals are in order, although the newest day comes first."""
    return timing.is_numbered and bool(np.median(np.diff(records["extra"])) > 0)


def _with_midnight_ends(local: Floats) -> Floats:
    """Move 00:00 to the next day where a file closes a day with it under that day's date."""
    back = np.diff(local, prepend=np.nan)
    ahead = np.diff(local, append=np.inf)
    closes = (local % SECONDS_PER_DAY == 0) & (back > -SECONDS_PER_DAY) & (back <= -23 * SECONDS_PER_HOUR)
    return local + SECONDS_PER_DAY * (closes & (np.abs(ahead) > SECONDS_PER_HOUR))


def _from_local(local: TimedValues, timezone: str, notes: Notes) -> TimedValues:
    utc, keep = to_utc(local.at, timezone), np.ones(len(local.at), bool)
    changes, offsets = _changes(timezone)
    near = (changes > utc.min() - SECONDS_PER_DAY) & (changes < utc.max() + SECONDS_PER_DAY)
    for index in np.flatnonzero(near):
        before, after = changes[index] + offsets[index], changes[index] + offsets[index + 1]
        if after < before:
            rows = np.flatnonzero((local.at >= after) & (local.at <= before))
            for visit in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
                second = _is_second_pass(local.at[visit], before)
                utc[visit] = local.at[visit] - np.where(second, offsets[index + 1], offsets[index])
        else:
            skipped = (local.at >= before) & (local.at < after)
            keep &= ~_is_filler(skipped, utc, local.value, timezone, notes)
    return TimedValues(utc, local.length, local.value).where(keep)


def _is_second_pass(local: Floats, end: float) -> Bools:
    """Mark the times, from the start to the `end` of a repeated hour, that belong to its second pass."""
    steps = np.diff(local, prepend=-np.inf)
    if np.any(steps < 0):
        return np.cumsum(steps < 0) > 0
    # Hourly, or sorted by the local clock. Of two hours that both end at `end`, one is the first pass.
    return (steps == 0) | ((local == end) & (np.diff(local, append=np.inf) > 0))


def _is_filler(skipped: Bools, utc: Floats, value: Floats, timezone: str, notes: Notes) -> Bools:
    """Mark the needless one of two rows that land on one time because the clock skipped an hour."""
    real = ~skipped & np.isin(utc, utc[skipped])
    is_used = np.nan_to_num(value) != 0
    empty = real & ~is_used & np.isin(utc, utc[skipped & is_used])
    filler = skipped & np.isin(utc, utc[real & ~empty])
    if np.any(filler & is_used):
        notes.add(
            f"Readings in the hour that {timezone} skips in spring were left out. If the file keeps "
            "standard time all year, use a fixed zone such as --timezone Etc/GMT-1 (one hour east of UTC)."
        )
    return filler | empty


def _from_numbers(numbered: TimedValues, timezone: str) -> TimedValues:
    midnight, number, value = numbered.where(np.lexsort((numbered.length, numbered.at)))
    number = number - (number.min() > 0)
    step = next(
        step for last, step in _STEP_BY_LAST_NUMBER.items() if number.max() < last or last == MOST_SLOTS
    )
    start, end = to_utc(midnight, timezone), to_utc(midnight + SECONDS_PER_DAY, timezone)
    at = start + number * step
    for day in np.unique(midnight[end - start != SECONDS_PER_DAY]):
        rows = np.flatnonzero((midnight == day) & ~np.isnan(value))
        if len(rows):
            slots = round((end[rows[0]] - start[rows[0]]) / step)
            at[rows] = _on_changing_day(day, number[rows], value[rows], slots, step, timezone)
    return TimedValues(at, np.full(len(at), float(step)), value).where((at < end) & ~np.isnan(value))


def _on_changing_day(day: float, number: Floats, value: Floats, slots: int, step: int, zone: str) -> Floats:
    """Give the times of numbered intervals, whose numbers may count on or follow the changing clock."""
    start, usual = to_utc(np.array([day]), zone)[0], DAY * SECONDS_PER_HOUR // step
    if len(number) == slots:
        again = np.diff(number, prepend=-1) == 0  # This marks the second pass through autumn's hour.
        order = np.argsort(np.where(again, number[again].max(initial=0) + 0.5, number), kind="stable")
        return start + step * np.argsort(order).astype(float)
    clock = day + number * step
    by_clock = to_utc(clock, zone)
    skipped = by_clock + offset_at(by_clock, zone) != clock
    counts_on = (
        number.max() >= usual if slots > usual else not value[number >= slots].any() and value[skipped].any()
    )
    return start + number * step if counts_on else np.where(skipped, np.nan, by_clock)


def _once_each(readings: TimedValues, notes: Notes) -> TimedValues:
    if np.all(np.diff(readings.at) > 0):
        return readings
    readings = readings.where(np.lexsort((~np.isnan(readings.value), readings.at)))
    repeated = np.diff(readings.at) == 0
    conflicts = repeated & (np.abs(np.diff(readings.value)) > 0)
    if conflicts.sum() > max(_TOLERATED_CONFLICTS * len(readings.at), 1):
        first = start_of(readings.at[1:][conflicts][0] // SECONDS_PER_HOUR)
        raise InputError(
            f"one load has different values for the same times, first on {first:%Y-%m-%d}: "
            "add a column named home or series that tells the meters apart."
        )
    notes.count("Readings replaced by another for the same time", conflicts.sum())
    return readings.where(np.append(~repeated, True))
