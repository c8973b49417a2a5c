"""This module reads a portfolio's meters once, and then hands them out again part by part."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile

from hems_forecast.portfolio.data_problems import DataProblem
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.overview import Overview, PartSummary
from hems_forecast.portfolio.reading.parquet_plan import plan_parts
from hems_forecast.portfolio.reading.parts import HeldPart, Parking, Part
from hems_forecast.portfolio.reading.supply_points import ReadHomes, SupplyPoint
from hems_forecast.portfolio.settings import Settings
from hems_forecast.portfolio.sharing.message import SharedForecast
from hems_forecast.portfolio.workers import Workers
from hems_forecast.sources.files.loads import HomeBatch, files_in, stream_homes
from hems_forecast.sources.files.settings import ReadSettings

Progress = Callable[[str, int, int | None], None]  # It is told the stage, the steps just done and all steps.
Shared = Callable[[], Iterable[SharedForecast]]  # It streams the collected forecasts anew on each call.

_PARKED_TOGETHER = 128
_UNREAD_TOGETHER = 2048
_LARGE_BYTES = 100_000_000
_NOT_IN_BULK = (
    "One process read all the files. Workers do that faster if they can see them, and if all are Parquet "
    "with just home, time (with a zone) and kwh, in order of home or in a file for each day."
)


@dataclass(frozen=True)
class MeterFiles:
    """This is a meter file or a folder of them, without the files in `skip`."""

    path: Path
    settings: ReadSettings
    skip: Sequence[Path] = ()


@dataclass(frozen=True, eq=False)
class Meters:
    overview: Overview
    workers: Workers
    _parts: Iterable[Part]

    def parts(self, unread: Sequence[str], as_one: bool = False) -> Iterator[tuple[Part, list[str]]]:
        """Give each part with the homes to use from it, and then parts for the `unread` homes."""
        if as_one:
            found = [
                ({own.home: own for own in part.read().points}, homes) for part, homes in self.parts(unread)
            ]
            points = [by_name[home] for by_name, homes in found for home in homes]
            yield HeldPart(points), [point.home for point in points]
            return
        for number, part in enumerate(self._parts):
            if homes := self.overview.homes_of(number):
                yield part, homes
        for first in range(0, len(unread), _UNREAD_TOGETHER):
            homes = list(unread[first : first + _UNREAD_TOGETHER])
            yield HeldPart([SupplyPoint.unread(home) for home in homes]), homes


@contextmanager
def read_meters(
    homes: MeterFiles | ReadHomes | Iterable[HomeBatch],
    customers: Customers,
    settings: Settings,
    progress: Progress,
    shared: Shared,
) -> Iterator[Meters]:
    """Let workers read large Parquet files themselves. Read anything else here, and park it on disk."""
    overview = Overview(settings.seed)
    overview.add_shared(shared())
    with ExitStack() as stack:
        workers = stack.enter_context(Workers(settings.jobs, settings.scheduler))
        parts: Iterable[Part]
        if isinstance(homes, MeterFiles) and (
            planned := plan_parts(_files(homes), homes.settings, settings, workers)
        ):
            parts, count = planned, sum(len(part.homes) for part in planned)
            for summary in workers.map(
                _summarise, ((part, settings.seed, overview.last_rank) for part in parts)
            ):
                overview.add_part(summary)
                progress("Reading", len(summary.homes) + len(summary.found.unread), count)
        else:
            if isinstance(homes, MeterFiles) and _parquet_bytes(_files(homes)) > _LARGE_BYTES:
                overview.notes.append(_NOT_IN_BULK)
            parts = parking = Parking(stack.enter_context(TemporaryFile()))
            for found in _once_each(_read_here(homes, settings, stack)):
                overview.add_part(PartSummary.of(found, settings.seed, overview.last_rank))
                parking.park(found)
                progress("Reading", len(found.points), None)
        overview.close(customers)
        yield Meters(overview, workers, parts)


def _files(homes: MeterFiles) -> list[Path]:
    return files_in(homes.path, homes.skip) if homes.path.is_dir() else [homes.path]


def _parquet_bytes(files: Sequence[Path]) -> int:
    return sum(file.stat().st_size for file in files if file.suffix == ".parquet" and file.is_file())


def _summarise(task: tuple[Part, int, int]) -> PartSummary:
    part, seed, last_rank = task
    return PartSummary.of(part.read(), seed, last_rank)


def _read_here(
    homes: MeterFiles | ReadHomes | Iterable[HomeBatch], settings: Settings, stack: ExitStack
) -> Iterator[ReadHomes]:
    if isinstance(homes, ReadHomes):
        yield homes
        return
    if isinstance(homes, MeterFiles):
        stream = stream_homes(homes.path, homes.settings, _PARKED_TOGETHER, homes.skip)
        homes = stack.enter_context(closing(batch for batch in stream))
    for batch in homes:
        found = ReadHomes()
        found.add_batch(batch, settings)
        yield found


def _once_each(stream: Iterable[ReadHomes]) -> Iterator[ReadHomes]:
    """Drop a home that comes again, and cut the rest into parts of a size that suits a worker."""
    seen: set[str] = set()
    for found in stream:
        again = [
            f"{point.home}: met twice; the first was kept." for point in found.points if point.home in seen
        ]
        found.problems.note(DataProblem.UNREADABLE, again)
        points = [point for point in found.points if point.home not in seen]
        seen.update(point.home for point in points)
        yield replace(found, points=points[:_PARKED_TOGETHER])
        for first in range(_PARKED_TOGETHER, len(points), _PARKED_TOGETHER):
            yield ReadHomes(points[first : first + _PARKED_TOGETHER])
