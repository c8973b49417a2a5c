"""This module reads Australia's NEM12. A 200 record names a channel, and each 300 record holds a day."""

from collections.abc import Iterator

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.cells.table import Row, Table, chunks_of
from hems_forecast.sources.files.formats.delimited import Delimited
from hems_forecast.sources.files.notes import quoted

_HEADER = ["nmi", "register", "unit", "start", "value"]
_DIRECTIONS = {"E": "import", "B": "export"}  # The other channels are reactive energy, volts and so on.
_MARKET_TIME = "+10:00"  # The market keeps this time all year and in every state.
_MINUTES_A_DAY = 1440
_NO_DATA = "N"


def is_nem12(head: list[Row]) -> bool:
    kinds = [row[0].removesuffix(".0") for row in head if row]
    return "200" in kinds[:10] and "300" in kinds[:20] and max(map(len, head[:20])) > 24


def nem12_table(file: Delimited) -> Table:
    return Table(_HEADER, lambda: chunks_of(_readings(file), len(_HEADER)), is_interval=True)


def _readings(file: Delimited) -> Iterator[Row]:
    channel: Row = []
    day: list[Row] = []  # A day is held back, because 400 records may yet say that parts of it are empty.
    for raw in file.rows():
        row = [cell.strip().removesuffix(".0") for cell in raw]  # A spreadsheet may have saved 300 as 300.0.
        kind = row[0] if row else ""
        if kind in ("200", "300"):
            yield from day
            channel, day = (row, []) if kind == "200" else (channel, _day(channel, row))
        elif kind == "400" and row[3:4] == [_NO_DATA] and row[1].isdecimal() and row[2].isdecimal():
            for reading in day[int(row[1]) - 1 : int(row[2])]:
                reading[-1] = ""
    yield from day


def _day(channel: Row, row: Row) -> list[Row]:
    if len(channel) < 9 or channel[8].lstrip("0") not in ("1", "5", "10", "15", "30", "60"):
        raise InputError("a NEM12 200 record lacks its unit or interval length: download the file again.")
    nmi, suffix, unit, minutes = channel[1], channel[4].upper(), channel[7], int(channel[8])
    if suffix[:1] not in _DIRECTIONS:
        return []
    count = _MINUTES_A_DAY // minutes
    values, quality = row[2 : 2 + count], "".join(row[2 + count : 3 + count])
    if len(values) < count or quality[:1].isdigit() or values[-1][:1].isalpha():
        raise InputError(
            f"the NEM12 day {quoted(''.join(row[1:2]))} does not hold {count} values: download it again."
        )
    register = f"{_DIRECTIONS[suffix[0]]} channel {suffix[1:]}"
    return [
        [
            nmi,
            register,
            unit,
            f"{row[1]} {at // 60:02}:{at % 60:02}{_MARKET_TIME}",
            value * (quality != _NO_DATA),
        ]
        for at, value in zip(range(0, _MINUTES_A_DAY, minutes), values, strict=True)
    ]
