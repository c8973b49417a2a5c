"""This module reads any meter file into the energy of its homes."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import BASE_LOAD, DEFAULT_HOME, HOUSEHOLD, LoadSeries
from hems_forecast.metering.channel import resampled
from hems_forecast.metering.home_energy import HomeEnergy, home_energy
from hems_forecast.metering.metered import Metered
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.formats.unpack import may_hold_readings
from hems_forecast.sources.files.notes import Notes, quoted, reading
from hems_forecast.sources.files.series.assemble import NO_HOUSEHOLD, NO_WHOLE_HOUR, HomeMeters, only_outflows
from hems_forecast.sources.files.series.first_pass import Scan
from hems_forecast.sources.files.series.second_pass import Homes
from hems_forecast.sources.files.series.spool import Spool
from hems_forecast.sources.files.settings import ReadSettings

_SPOOL_IN_MEMORY = 16 * limits.MB
_NAMES_LISTED = 6
_BESIDE_READINGS = ("weather", "homes", "properties", "set")


@dataclass(frozen=True)
class LoadFile:
    """This is the energy in a file, how the file was read, and what the user should know about it.

    `series` lists the loads of all homes, or the solar of a home that has no load. By home, `metered`
    holds what the meters said, and `homes` what was made of it.
    """

    series: list[LoadSeries]
    understood: str
    notes: list[str] = field(default_factory=list)
    homes: dict[str, HomeEnergy] = field(default_factory=dict)
    metered: dict[str, list[Metered]] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """A problem says why a file, or one home in it, gave no readings."""

    file: str
    home: str | None
    reason: str


@dataclass(frozen=True)
class HomeBatch:
    """A batch holds every series of some homes. No home is split between batches."""

    series: list[LoadSeries]
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    homes: dict[str, HomeEnergy] = field(default_factory=dict)


def read_loads(path: Path, settings: ReadSettings) -> LoadFile:
    """Read every load in one file. One of several homes may be left out, with a note.

    >>> path = getfixture("tmp_path") / "meter.csv"
    >>> _ = path.write_text("Zeit;Bezug (Wh)\\n22.06.2025 00:00;350\\n22.06.2025 01:00;275")
    >>> [series] = read_loads(path, ReadSettings("Europe/Berlin")).series
    >>> series.name, series.kwh.round(3).tolist()
    ('household', [0.35, 0.275])
    """
    with _scanning(settings, limits.SERIES_AT_ONCE) as scan, reading(path.name):
        scan.add_file(path, DEFAULT_HOME)
        _check_household(scan)
        found = Homes(scan)
        series: list[LoadSeries] = []
        homes, metered, refusals, hours = {}, {}, {}, 0
        for home, meters in found:
            if isinstance(meters, InputError):
                refusals[home] = meters
                continue
            metered[home] = meters.metered
            homes[home], loads = _energy(home, meters, scan)
            series += loads or filter(None, [homes[home].solar])
            hours += sum(len(load.kwh) for load in loads)
            limits.check(hours, limits.HOURS_AT_ONCE, "hours over all its series")
        if not series:
            raise next(iter(refusals.values()), InputError(NO_WHOLE_HOUR))
    for home, refusal in refusals.items():
        scan.notes.add(f"Left out the home {quoted(home)} because {refusal}")
    notes = scan.notes.take() + _doubts(homes)
    return LoadFile(series, _understood(series, found, scan), notes, homes, metered)


def stream_homes(
    path: Path, settings: ReadSettings, batch: int = 1000, skip: Collection[Path] = ()
) -> Iterator[HomeBatch]:
    """Give the homes in a file, or in a folder's files, `batch` at a time and in flat memory.

    A home may be spread over files. In a folder, a file that names no home gives its own name to one.
    The files in `skip` are passed over. The input is refused only if no file can be read.
    """
    with _scanning(settings, limits.SERIES_STREAMED) as scan:
        problems = _scan_files(scan, path, skip)
        customers = _customers(scan)
        with reading(path.name):
            while some := list(islice(customers, batch)):
                series, homes = [], {}
                for home, meters in some:
                    if isinstance(meters, InputError):
                        problems.append(Problem(scan.homes[home][0].file, home, f"Left out because {meters}"))
                    else:
                        homes[home], loads = _energy(home, meters, scan)
                        series += loads
                yield HomeBatch(series, problems, scan.notes.take() + _doubts(homes), homes)
                problems = []


def _energy(home: str, meters: HomeMeters, scan: Scan) -> tuple[HomeEnergy, list[LoadSeries]]:
    """Work out a home's energy, and list its loads with the series that the file names itself."""
    energy = home_energy(meters.metered, scan.calendar, home)
    energy = replace(energy, loads=_measured(energy.loads))
    for warning in energy.warnings:
        scan.notes.add(warning)
    if not meters.named:
        return energy, energy.loads
    loads = energy.loads + _measured([resampled(runs, home).series for runs in meters.named if runs])
    places = {name: place for place, name in enumerate(meters.order)}
    return energy, sorted(loads, key=lambda load: -1 if load.name == HOUSEHOLD else places[load.name])


def _measured(series: list[LoadSeries]) -> list[LoadSeries]:
    trimmed = [
        load.trimmed() if np.isnan(load.kwh[:1].sum() + load.kwh[-1:].sum()) else load for load in series
    ]
    return [load for load in trimmed if len(load.kwh)]


def _doubts(homes: dict[str, HomeEnergy]) -> list[str]:
    hours = sum(
        len({hour for verdict in energy.verdicts for hour in range(verdict.start, verdict.end)})
        for energy in homes.values()
    )
    doubted = "1 hour is" if hours == 1 else f"{hours:,} hours are"
    return [f"{doubted} doubted as a meter's fault; `hems-forecast check` lists them."] if hours else []


def _customers(scan: Scan) -> Iterator[tuple[str, HomeMeters | InputError]]:
    """Give each home's meters. A file that names neither homes nor a household has a column for each."""
    for home, meters in Homes(scan):
        label = scan.homes[home][0].kind.label
        if isinstance(meters, InputError) or label.is_explicit:
            yield home, meters
        elif all(run.role == "solar" for run in meters.metered):
            yield home, only_outflows(label.text)
        elif list(islice(scan.homes, 2)) == [DEFAULT_HOME] and not _has_household(meters):
            scan.notes.withdraw(NO_HOUSEHOLD)
            scan.notes.add("Each column was taken as a home.")
            loads = (run for run in meters.metered if run.role == "load")
            for name, runs in groupby(loads, key=lambda run: run.channel):
                yield name, HomeMeters([replace(run, channel=HOUSEHOLD) for run in runs])
        else:
            yield home, meters


def _has_household(meters: HomeMeters) -> bool:
    return any(run.channel in (HOUSEHOLD, BASE_LOAD) or run.role == "grid_import" for run in meters.metered)


@contextmanager
def _scanning(settings: ReadSettings, most_series: int) -> Iterator[Scan]:
    with SpooledTemporaryFile(_SPOOL_IN_MEMORY) as file:
        yield Scan(Spool(file), settings, Notes(), most_series)


def _scan_files(scan: Scan, path: Path, skip: Collection[Path]) -> list[Problem]:
    with reading(path.name):
        is_folder = path.is_dir()
        files = files_in(path, skip) if is_folder else [path]
    problems = []
    for file in files:
        home = file.name.removesuffix(".gz").rsplit(".", 1)[0] if is_folder else DEFAULT_HOME
        try:
            with reading(file.name):
                scan.add_file(file, home)
        except InputError as error:
            problems.append(Problem(file.name, None, str(error)))
    if not scan.homes or (problems and not is_folder):
        raise InputError(problems[0].reason if problems else f"{path} holds no meter files: check the path.")
    return problems


def files_in(folder: Path, skip: Collection[Path]) -> list[Path]:
    """List the files below a folder that may hold readings, apart from those in `skip`."""
    skipped = {path.resolve() for path in skip}
    return sorted(
        file
        for file in folder.rglob("*")
        if file.is_file()
        and file.stem.lower() not in _BESIDE_READINGS
        and file.resolve() not in skipped
        and all(map(may_hold_readings, file.relative_to(folder).parts))
    )


def _check_household(scan: Scan) -> None:
    labels = [track.kind.label for tracks in scan.homes.values() for track in tracks]
    if scan.settings.household and not any(label.is_chosen for label in labels):
        names = ", ".join(list(dict.fromkeys(quoted(label.text) for label in labels))[:_NAMES_LISTED])
        raise InputError(
            f"it has no load {quoted(scan.settings.household)}: set --household to one of {names}."
        )


def _understood(series: list[LoadSeries], homes: Homes, scan: Scan) -> str:
    ways = list(dict.fromkeys(str(meaning) for meaning, _ in (+homes.meanings).most_common()))
    calendar = scan.calendar
    first = calendar.date_of(min(load.start for load in series))
    last = calendar.date_of(max(load.end for load in series) - 1)
    missing = sum(len(load.kwh) - load.as_metered().measured_hours for load in series)
    parts = [
        " and ".join(ways[:3]),
        calendar.timezone if scan.settings.timezone else "times with their UTC offset",
        f"{first} to {last}",
        {0: "no hours missing", 1: "1 hour missing"}.get(missing, f"{missing:,} hours missing"),
    ]
    return f"{', '.join(parts)}; {_listed(series)}"


def _listed(series: list[LoadSeries]) -> str:
    names = list(dict.fromkeys(load.name for load in series))
    homes = len({load.home for load in series})
    more = f" and {len(names) - _NAMES_LISTED:,} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(names[:_NAMES_LISTED]) + more + (f" in {homes:,} homes" if homes > 1 else "")
