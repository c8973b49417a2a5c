"""Any meter file to hourly loads."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, LoadSeries
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.formats.unpack import may_hold_readings
from hems_forecast.sources.files.notes import Findings, quoted, reading
from hems_forecast.sources.files.series.assemble import NO_HOUSEHOLD
from hems_forecast.sources.files.series.first_pass import Scan
from hems_forecast.sources.files.series.second_pass import Homes
from hems_forecast.sources.files.series.spool import Spool
from hems_forecast.sources.files.settings import ReadSettings

_SPOOL_IN_MEMORY = 16 * limits.MB
_NAMES_LISTED = 6
_BESIDE_READINGS = ("weather", "homes", "properties", "set")


@dataclass(frozen=True)
class LoadFile:
    """The loads in a file, how it was read, and what the user should know about it."""

    series: list[LoadSeries]
    understood: str
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Problem:
    """Why a file, or one home in it, gave no readings."""

    file: str
    home: str | None
    reason: str


@dataclass(frozen=True)
class HomeBatch:
    """Every series of some homes; no home is split between batches."""

    series: list[LoadSeries]
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_loads(path: Path, settings: ReadSettings) -> LoadFile:
    """Every load in one file. One of several homes may be left out, with a note."""
    with _scanning(settings, limits.SERIES_AT_ONCE) as scan, reading(path.name):
        scan.add_file(path, DEFAULT_HOME)
        _check_household(scan)
        homes = Homes(scan)
        series: list[LoadSeries] = []
        refusals, hours = {}, 0
        for home, loads in homes:
            if isinstance(loads, InputError):
                refusals[home] = loads
                continue
            series += loads
            hours += sum(len(load.kwh) for load in loads)
            limits.check(hours, limits.HOURS_AT_ONCE, "hours over all its series")
        if not series:
            raise next(iter(refusals.values()))
    for home, refusal in refusals.items():
        scan.findings.note(f"Left out the home {quoted(home)} because {refusal}")
    return LoadFile(series, _understood(series, homes, scan), scan.findings.take())


def stream_homes(
    path: Path, settings: ReadSettings, batch: int = 1000, skip: Collection[Path] = ()
) -> Iterator[HomeBatch]:
    """The homes in a file, or in a folder's files, `batch` at a time and in flat memory.

    A home may be spread over files. In a folder, a file that names no home gives its own name to one.
    The files in `skip` are passed over. Refuses only if no file can be read.
    """
    with _scanning(settings, limits.SERIES_STREAMED) as scan:
        problems = _scan_files(scan, path, skip)
        series: list[LoadSeries] = []
        with reading(path.name):
            for count, (home, loads) in enumerate(_customers(scan), 1):
                if isinstance(loads, InputError):
                    problems.append(Problem(scan.homes[home][0].file, home, f"Left out because {loads}"))
                else:
                    series += loads
                if count % batch == 0:
                    yield HomeBatch(series, problems, scan.findings.take())
                    series, problems = [], []
        if series or problems:
            yield HomeBatch(series, problems, scan.findings.take())


def _customers(scan: Scan) -> Iterator[tuple[str, list[LoadSeries] | InputError]]:
    """A file that names neither homes nor a household has a column for each home."""
    for home, loads in Homes(scan):
        is_wide = (
            list(islice(scan.homes, 2)) == [DEFAULT_HOME] and not scan.homes[home][0].kind.label.is_explicit
        )
        if is_wide and isinstance(loads, list) and loads[0].is_appliance:
            scan.findings.withdraw(NO_HOUSEHOLD)
            scan.findings.note("Each column was taken as a home.")
            yield from ((load.name, [replace(load, name=HOUSEHOLD, home=load.name)]) for load in loads)
        else:
            yield home, loads


@contextmanager
def _scanning(settings: ReadSettings, most_series: int) -> Iterator[Scan]:
    Calendar(settings.timezone or "UTC")  # refuses an unknown zone
    with SpooledTemporaryFile(_SPOOL_IN_MEMORY) as file:
        yield Scan(Spool(file), settings, Findings(), most_series)


def _scan_files(scan: Scan, path: Path, skip: Collection[Path]) -> list[Problem]:
    with reading(path.name):
        is_folder = path.is_dir()
        files = _files_in(path, skip) if is_folder else [path]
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


def _files_in(folder: Path, skip: Collection[Path]) -> list[Path]:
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
    labels = [channel.kind.label for channels in scan.homes.values() for channel in channels]
    if scan.settings.household and not any(label.is_chosen for label in labels):
        names = ", ".join(list(dict.fromkeys(quoted(label.text) for label in labels))[:_NAMES_LISTED])
        raise InputError(
            f"it has no load {quoted(scan.settings.household)}: set --household to one of {names}."
        )


def _understood(series: list[LoadSeries], homes: Homes, scan: Scan) -> str:
    ways = list(dict.fromkeys(str(meaning) for meaning, _ in homes.meanings.most_common()))
    calendar = Calendar(scan.settings.timezone or "UTC")
    first = calendar.date_of(min(load.start for load in series))
    last = calendar.date_of(max(load.end for load in series) - 1)
    missing = sum(len(load.kwh) - load.measured_hours for load in series)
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
