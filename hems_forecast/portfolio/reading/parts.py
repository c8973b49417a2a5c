"""This module defines a part of the input, which is the unit of work that a worker is given."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import gettempdir
from typing import IO, Protocol

from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.reading.supply_points import ReadHomes, SupplyPoint


class Part(Protocol):
    def read(self) -> ReadHomes:
        """Give the part's homes, and the same ones on every call."""
        ...


@dataclass(frozen=True)
class HeldPart:
    """This part carries its readings with it, so a worker needs no access to the files."""

    points: list[SupplyPoint]

    def read(self) -> ReadHomes:
        return ReadHomes(self.points)


class Parking:
    """Homes wait here between the passes. `file` has no name, so no crash can leave it behind."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: list[tuple[int, int]] = []

    def park(self, homes: ReadHomes) -> None:
        try:
            start = self._file.seek(0, 2)
            self._places.append((start, self._file.write(pickle.dumps(homes.points, protocol=5))))
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot park the readings in {gettempdir()} ({error}): give TMPDIR more room."
            ) from error

    def __iter__(self) -> Iterator[Part]:
        for start, size in self._places:
            self._file.seek(start)
            yield HeldPart(pickle.loads(self._file.read(size)))
