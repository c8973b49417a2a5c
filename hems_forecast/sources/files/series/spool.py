"""This module parks readings on disk, so that a file of any size and order comes back track by track."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hems_forecast.core.hours import Floats, Ints
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.timestamps import LATEST, SECONDS_PER_DAY

RECORD = np.dtype([("at", "f8"), ("extra", "f4"), ("value", "f8")])
Records: TypeAlias = NDArray[Any]

ROWS_IN_MEMORY = 500_000
_NOON = SECONDS_PER_DAY / 2  # Windows part at noon, far from any change of the clock.


@dataclass(frozen=True)
class _Run:
    """These records were written together, sorted by track."""

    position: int
    tracks: Ints
    bounds: Ints


class Spool:
    """The spool numbers its tracks from 0. Each gives its records back in the order they were added."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: list[_Run] = []
        self._held: list[tuple[Ints, Records]] = []
        self._held_rows = 0
        self._spans = np.empty((0, 2), np.int64)  # These are each run's first and last track.
        self.rows = 0

    def add(self, tracks: Ints, at: Floats, extra: Floats, value: Floats) -> None:
        self.rows += len(at)
        limits.check(self.rows, limits.READINGS, "readings")
        self._held.append((tracks, records_of(at, extra, value)))
        self._held_rows += len(at)
        if self._held_rows >= ROWS_IN_MEMORY:
            self._flush()

    def close_input(self, tracks: int) -> Ints:
        """End the input, and give the number of records in each track."""
        self._flush()
        self._spans = np.array([(run.tracks[0], run.tracks[-1]) for run in self._runs]).reshape(-1, 2)
        counts = np.zeros(tracks, np.int64)
        for run in self._runs:
            counts[run.tracks] += np.diff(run.bounds)
        return counts

    def read(self, tracks: Sequence[int]) -> dict[int, Records]:
        """Read whole tracks, which together must fit in memory."""
        wanted = np.sort(tracks)
        parts = [
            part
            for neighbours in np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
            for part in self._slices(neighbours[0], neighbours[-1])
        ]
        owners, records = _by_track(parts)
        starts, ends = np.searchsorted(owners, wanted), np.searchsorted(owners, wanted, "right")
        return {
            track: records[start:end] for track, start, end in zip(wanted.tolist(), starts, ends, strict=True)
        }

    def windows(self, track: int) -> Iterator[Records]:
        """Read a track that is too long for memory, some whole days at a time and oldest first."""
        per_day = np.zeros(int(LATEST // SECONDS_PER_DAY) + 3, np.int64)
        spans = {}
        for run in self._holding(track, track):
            days = _days(self._slice(run, track, track)[1])
            if len(days):
                per_day += np.bincount(days, minlength=len(per_day))
                spans[run.position] = run, days.min(), days.max()
        limits.check(per_day.max(), limits.READINGS_A_DAY, "readings of one load in a day", "log less often")
        window_of_day = (np.cumsum(per_day) - per_day) // ROWS_IN_MEMORY
        edges = [0, *(np.flatnonzero(np.diff(window_of_day)) + 1), len(per_day)]
        for first, end in pairwise(edges):
            runs = [run for run, low, high in spans.values() if low < end and high >= first]
            parts = (self._slice(run, track, track)[1] for run in runs)
            inside = [part[((days := _days(part)) >= first) & (days < end)] for part in parts]
            if any(map(len, inside)):
                yield np.concatenate(inside)

    def _flush(self) -> None:
        if self._held_rows:
            tracks, records = _by_track(self._held)
            starts = np.flatnonzero(np.diff(tracks, prepend=-1))
            bounds = np.append(starts, len(tracks)).astype(np.int32)
            self._runs.append(_Run(self._file.seek(0, 2), tracks[starts].astype(np.int32), bounds))
            self._file.write(records.view(np.uint8).data)
        self._held, self._held_rows = [], 0

    def _holding(self, first: int, last: int) -> list[_Run]:
        return [
            self._runs[at]
            for at in np.flatnonzero((self._spans[:, 0] <= last) & (self._spans[:, 1] >= first))
        ]

    def _slices(self, first: int, last: int) -> list[tuple[Ints, Records]]:
        return [self._slice(run, first, last) for run in self._holding(first, last)]

    def _slice(self, run: _Run, first: int, last: int) -> tuple[Ints, Records]:
        low, high = run.tracks.searchsorted(np.array([first, last + 1], np.int32))
        start, end = int(run.bounds[low]), int(run.bounds[high])
        self._file.seek(run.position + start * RECORD.itemsize)
        records = np.frombuffer(self._file.read((end - start) * RECORD.itemsize), RECORD)
        return np.repeat(run.tracks[low:high], np.diff(run.bounds[low : high + 1])), records


def records_of(at: Floats, extra: Floats, value: Floats) -> Records:
    """Pack readings as records. `extra` is an interval's length in seconds, or its number in the day."""
    records = np.empty(len(at), RECORD)
    records["at"], records["extra"], records["value"] = at, extra, value
    return records


def _by_track(parts: list[tuple[Ints, Records]]) -> tuple[Ints, Records]:
    tracks = np.concatenate([np.empty(0, np.int32), *(part[0] for part in parts)])
    records = np.concatenate([np.empty(0, np.uint8), *(part[1].view(np.uint8) for part in parts)]).view(
        RECORD
    )
    if np.all(tracks[1:] >= tracks[:-1]):
        return tracks, records
    order = np.argsort(tracks, kind="stable")
    return tracks[order], records.take(order)


def _days(records: Records) -> Ints:
    return ((records["at"] + _NOON) // SECONDS_PER_DAY).astype(np.int64)
