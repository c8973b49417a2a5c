"""This module reads cells that hold a date and a time of day, as seconds since 1970."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.dates import day_number, is_date
from hems_forecast.sources.files.cells.table import mostly, tidy
from hems_forecast.sources.files.settings import DateOrder

SECONDS_PER_DAY = 24 * SECONDS_PER_HOUR
EARLIEST, LATEST = (
    (year - 1970) * 365.25 * SECONDS_PER_DAY for year in (limits.FIRST_YEAR, limits.LAST_YEAR)
)

_AT = r"(?:at|um|om|à|a las|às|alle|ore|klo?\.?|kell|godz\.) "
# In Germany the hour that autumn repeats is 2A, then 2B.
_DATE_AND_HOUR = re.compile(rf"(.*?)(?:T|[ _,;-]+(?:{_AT})?)(\d{{1,2}})[ABab]?", re.ASCII)
_MINUTES_AND_REST = re.compile(r"([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(.*)", re.ASCII)
# Other spellings of the time of day are rewritten like this.
_SPELLINGS = (
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)(Z|[+-]\d+)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(Z|[+-]\d+)?$", r"\1 \2:\3\4"),
    (r"^(20\d{6})[T _]?([0-2]\d)$", r"\1 \2:00"),
    (rf"(^|\d\d\.?,? |{_AT})(\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)?(?: ?[AaPp][Mm])?)$", r"\1\2:\3:\4"),
    (rf"(^|\d\d\.?,? |{_AT})(\d\d?)\.(\d\d(?: ?[AaPp][Mm]| Uhr)?)$", r"\1\2:\3"),
    (r"[T _](\d\d)-(\d\d)-(\d\d)$", r" \1:\2:\3"),
    (r" ?(\d\d?)[時时시] ?(\d\d)[分분]$", r" \1:\2"),
    (r" ?(\d\d?)[時时시]$", r" \1:00"),
    (r"(^| )(\d{1,2})[hH](\d\d)$", r"\1\2:\3"),
    (r"(^| )(\d{1,2}) ?([AaPp][Mm]|h|Uhr)$", r"\1\2:00 \3"),
    (r"^(\d+[-/.]\d+[-/.]\d+)[T ](\d{1,2})$", r"\1 \2:00"),
)
# In these moments the time of day does not follow the date.
_ORDERS = (
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (.*\d\d)$", r"\2 \1"),
    # The `date` command prints times like this.
    (r"^(.*) (\d\d:\d\d:\d\d(?: [A-Z]{3,4}| [+-]\d{4})?) (\d{4})$", r"\1 \3 \2"),
    (r"^(\d\d/?[A-Za-z]{3}/?\d+):", r"\1 "),
)
_RESPELT, _REORDERED = (
    [(re.compile(form, re.ASCII), rewriting) for form, rewriting in forms] for forms in (_SPELLINGS, _ORDERS)
)
_REST = re.compile(
    r"(?:(?P<half>[ap])\.? ?m\.?|uhr|uur|h)? ?(?P<zone>[a-z]{1,4})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?(?: ?[(\[].*[)\]]| [a-z]{3,4})?",
    re.ASCII,
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2}
_ZONE_HOURS |= {"mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_PLAIN_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:([ap])\.? ?m\.?|h|uhr|uur)?", re.ASCII
)
_SERIAL_OF_1970 = 25569
_ISO_WITH_ZONE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)", re.ASCII)
_ISO_LOCAL = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?", re.ASCII)
_COUNTED = re.compile(r"\d{5,19}(?:[.,]\d+)?|\d\.\d+[eE]\+?\d\d?", re.ASCII)
_BETWEEN_ENDS = re.compile(r" ?(?:->|[-–—/~～→]|\.\.\.?) ?| (?:[^\W\d]{1,5}|t/m) ")
_FROM = re.compile(r"^(?:from|vo[nm]|van|du|de|desde|da|dal|dalle|fra|från|od|с):? ", re.IGNORECASE)
_SOME_CLOCK = r"(\d\d?(?:[:.h]\d\d(?::\d\d)?)?(?: ?[AaPp][Mm])?)"
_DAY_AND_HOURS = re.compile(
    rf"(.*?\d),? \(?(?:[^\W\d]{{1,5}}\.? )?"
    rf"{_SOME_CLOCK}(?:{_BETWEEN_ENDS.pattern}){_SOME_CLOCK}(?: ?h| Uhr| uur)?\)?"
)
_HOURS_APART = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)(?: ?(?:h|uhr|uur))?", re.IGNORECASE | re.ASCII)
_LONGEST = 90


@dataclass(frozen=True)
class Moments:
    """`clock` holds times as written, or NaN if unreadable. `offset` is NaN where no zone was written."""

    clock: Floats
    offset: Floats


def read_moments(column: TableColumn, order: DateOrder) -> Moments:
    if column.values.dtype.kind == "M":
        clock, offset = _seconds(column.values), np.broadcast_to(0.0 if column.is_utc else nan, len(column))
    else:
        places, cells = column.distinct()
        clock, offset = (values[places] for values in _iso(cells) or _counted(cells) or _spelt(cells, order))
    return Moments(np.where((clock >= EARLIEST) & (clock <= LATEST), clock, nan), offset)


def dates_in(column: TableColumn) -> set[str]:
    """Give the distinct date parts of a column's cells."""
    if column.values.dtype.kind == "M":
        return set()
    return {_date_and_hour(_at_colon(cell)[0])[0] for cell in column.distinct()[1]}


def is_moment(cell: str) -> bool:
    """Tell whether a cell is a date in words or figures, with or without a time of day."""
    return len(cell) >= 6 and is_date(_date_and_hour(_at_colon(cell)[0])[0])


def is_moment_or_span(cell: str) -> bool:
    return is_moment(cell) or (len(cell) > 12 and is_moment((split_range(cell) or ("",))[0]))


def is_counted_moment(cell: str) -> bool:
    """Tell whether a cell is a Unix time or a spreadsheet's count of days."""
    return bool(re.fullmatch(r"(?:[12]\d{9}(?:\d{3}){0,3}|[345]\d{4})(?:[.,]\d+)?", cell, re.ASCII))


def is_zone(cell: str) -> bool:
    """Tell whether a cell is an offset or a zone's short name.

    "UTC+01:00" is neither, because it often labels a zone with summer time.
    """
    return cell.lower() in _ZONE_HOURS or bool(re.fullmatch(r"[+-]\d\d:?\d\d", cell))


def written_offset(cell: str) -> float:
    """Give the UTC offset that a moment is written with, in seconds. It is 0 for a Unix time."""
    return float(np.nan_to_num(_after_hour(_at_colon(cell)[1])[2]))


def clock_seconds(cell: str) -> int | None:
    """Give the seconds since midnight of a time of day such as 13:30, 1:30 PM or 13h30."""
    found = _PLAIN_CLOCK.fullmatch(cell.lower())
    if not found or not re.search("[:a-z]", cell.lower()) or int(found[1]) > 25:
        return None
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    return hour * SECONDS_PER_HOUR + 60 * int(found[2] or 0)


def split_range(cell: str) -> tuple[str, str] | None:
    """Give the two ends of "from ... to ..." in one cell."""
    if hours := _HOURS_APART.fullmatch(cell):
        return f"{hours[1]}:00", f"{hours[2]}:00"
    if (day := _DAY_AND_HOURS.fullmatch(cell[:_LONGEST])) and is_date(day[1]):
        start, end = (
            f"{clock}:00" if clock.isdecimal() else clock.replace(".", ":") for clock in day.group(2, 3)
        )
        return f"{day[1]} {start}", end
    for separator in _BETWEEN_ENDS.finditer(cell[:_LONGEST]):
        start, end = _FROM.sub("", cell[: separator.start()]), cell[separator.end() :]
        if (is_date(start) and is_date(end)) or (_has_clock(start) and _has_clock(end)):
            return start, end
    return None


def are_ranges(cells: list[str]) -> bool:
    """Tell whether cells are ranges. 13:00-05:00 looks like one, but an offset has two values at most."""
    offsets = {cell[-5:] for cell in cells if re.search(r"\d-[01]\d:[03]0$", cell) and is_moment(cell)}
    ends = {sides[1] for sides in map(split_range, cells) if sides}
    return mostly(cells, split_range) and not (len(ends) <= 2 and ends <= offsets)


def _has_clock(text: str) -> bool:
    is_clock = clock_seconds(re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", text)) is not None
    return is_clock or (is_moment(text) and not is_date(text))


def _seconds(times: NDArray[np.datetime64]) -> Floats:
    """Convert to seconds since 1970. A missing time lands far outside the years that count."""
    ticks_a_second = np.datetime64(1, "s").astype(times.dtype).astype(np.int64)
    seconds: Floats = times.view(np.int64) / ticks_a_second
    return seconds


def _iso(cells: list[str]) -> tuple[Floats, Floats] | None:
    """Read a column quickly if it is ISO 8601 throughout."""
    for form, offset in ((_ISO_WITH_ZONE, 0.0), (_ISO_LOCAL, nan)):
        if cells and all(map(form.fullmatch, cells)):
            times = pd.to_datetime(
                np.array(cells, object), format="ISO8601", utc=True, errors="coerce", cache=False
            )
            if not times.hasnans:
                return _seconds(times.tz_localize(None).to_numpy()), np.full(len(cells), offset)
    return None


def _spelt(cells: list[str], order: DateOrder) -> tuple[Floats, Floats]:
    """Read times in two halves, since each side of the first colon has few distinct values."""
    before, after = _sides([cell.partition(":") for cell in cells])
    if not (all(map(_is_plain, before.distinct()[1])) and all(map(_is_plain_rest, after.distinct()[1]))):
        before, after = _sides(list(map(_at_colon, cells)))
    day = before.each(lambda text: day_number(_date_and_hour(text)[0], order))
    hour = before.each(lambda text: _date_and_hour(text)[1])
    seconds, half, offset = after.each(_after_hour).reshape(-1, 3).T
    hour = np.where(half < 0, hour, hour % 12 + half)
    return day * SECONDS_PER_DAY + np.where(hour <= 24, hour, nan) * SECONDS_PER_HOUR + seconds, offset


def _sides(cuts: Sequence[tuple[str, ...]]) -> tuple[TableColumn, TableColumn]:
    return TableColumn.of([cut[0] for cut in cuts]), TableColumn.of([cut[-1] for cut in cuts])


def _is_plain(date_and_hour: str) -> bool:
    return len(date_and_hour) < _LONGEST and _is_date_and_hour(date_and_hour)


def _is_plain_rest(text: str) -> bool:
    return 0 < len(text) < _LONGEST and text.isascii() and "  " not in text


def _at_colon(cell: str) -> tuple[str, str]:
    """Cut a moment between its hour and its minutes, however they were spelt."""
    if len(cell) > _LONGEST:
        return "", ""
    if not cell.isascii() or cell[:1] in "='" or "  " in cell:
        cell = tidy(unicodedata.normalize("NFKC", cell))
    if ":" not in cell:
        if is_date(cell):
            return f"{cell} 0", "00"
        cell = _rewritten(cell, _RESPELT)
    before, _, after = cell.partition(":")
    if after and not _is_date_and_hour(before):
        before, _, after = _rewritten(cell, _REORDERED).partition(":")
    return before, after


def _rewritten(cell: str, forms: list[tuple[re.Pattern[str], str]]) -> str:
    return next((form.sub(rewriting, cell) for form, rewriting in forms if form.search(cell)), cell)


@lru_cache(maxsize=4096)
def _is_date_and_hour(text: str) -> bool:
    return is_date(_date_and_hour(text)[0])


@lru_cache(maxsize=4096)
def _date_and_hour(text: str) -> tuple[str, float]:
    found = _DATE_AND_HOUR.fullmatch(text)
    return (found[1], float(found[2])) if found else ("", nan)


def _after_hour(text: str) -> tuple[float, float, float]:
    found = _MINUTES_AND_REST.fullmatch(text)
    if not found:
        return nan, nan, nan
    return 60 * int(found[1]) + float((found[2] or "0").replace(",", ".")), *_rest(found[3])


@lru_cache(maxsize=256)
def _rest(text: str) -> tuple[float, float]:
    """Read what follows a time. Give 0 for AM, 12 for PM or -1 for neither, and the offset in seconds."""
    found = _REST.fullmatch(text.lower())
    if not found:
        return nan, nan
    half = {"a": 0, "p": 12, None: -1}[found["half"]]
    if found["sign"]:
        hours = int(found["hours"]) + int(found["minutes"] or 0) / 60
        return half, hours * SECONDS_PER_HOUR * (-1 if found["sign"] == "-" else 1)
    return half, _ZONE_HOURS.get(found["zone"], nan) * SECONDS_PER_HOUR


def _counted(cells: list[str]) -> tuple[Floats, Floats] | None:
    """Read Unix times in any unit, or a spreadsheet's days on the local clock."""
    if not mostly(cells[:50], lambda cell: _COUNTED.fullmatch(cell) and not is_moment(cell)):
        return None
    counts = np.array([float(cell.replace(",", ".")) if _COUNTED.fullmatch(cell) else nan for cell in cells])
    is_serial = counts < 1e5
    local = (counts - _SERIAL_OF_1970) * SECONDS_PER_DAY
    minutes = np.round(local / 60) * 60
    # A serial with four decimals is only good to a few seconds.
    local = minutes if np.all(np.abs(local - minutes)[is_serial] < 5) else np.round(local)
    unix = counts / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], counts)
    return np.where(is_serial, local, unix), np.where(is_serial, nan, 0.0)
