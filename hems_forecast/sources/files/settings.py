"""This module holds what a user can say about a file where the file itself does not."""

from dataclasses import dataclass
from enum import StrEnum


class UnitChoice(StrEnum):
    W = "W"
    KW = "kW"
    WH = "Wh"
    KWH = "kWh"
    MWH = "MWh"


class Energy(StrEnum):
    INTERVAL = "interval"
    COUNTER = "counter"


class Stamps(StrEnum):
    START = "start"
    END = "end"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class ReadSettings:
    """Each field is the command-line option of the same name. None leaves it to the file."""

    timezone: str | None = None
    unit: UnitChoice | None = None
    energy: Energy | None = None
    stamps: Stamps | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    household: str | None = None
