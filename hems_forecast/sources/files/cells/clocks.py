"""Times of day that are written as plain numbers."""

import re
from collections.abc import Callable
from typing import TypeAlias

from hems_forecast.sources.files.cells.local_time import MOST_SLOTS
from hems_forecast.sources.files.cells.numbers import parse_number

Respelling: TypeAlias = Callable[[str], str]

_MINUTES_A_DAY = 1440
_PARTS_OF_AN_HOUR = ({0, 0.5}, {0, 0.25, 0.5, 0.75})
_AROUND_A_SLOT = re.compile(r"^[a-z]{1,8} ?|(?:(?::00){1,2}|[ab])$", re.IGNORECASE)


def figure_clock(cells: list[str]) -> Respelling | None:
    """How to write cells such as 13.30, 1330, 13.5 or 0.5625 as 13:30; None if they are no times of day."""
    numbers = [parse_number(cell, ".,") for cell in cells]
    if not all(0 <= number <= 2400 for number in numbers):
        return None
    if 12 < max(numbers) <= 24 and {number % 1 for number in numbers} in _PARTS_OF_AN_HOUR:
        return _scaled(60)
    if all(re.fullmatch(r"[012]?\d\.[0-5][05]", cell) for cell in cells):
        return lambda cell: cell.replace(".", ":")
    if max(numbers) > MOST_SLOTS and all(number % 100 in range(0, 60, 5) for number in numbers):
        return lambda cell: f"{cell[:-2] or 0}:{cell[-2:]:0>2}" if cell.isdecimal() else cell
    minutes = [number * _MINUTES_A_DAY for number in numbers]
    if len(cells) > 4 and max(numbers) <= 1 and all(abs(at - 5 * round(at / 5)) < 0.1 for at in minutes):
        return _scaled(_MINUTES_A_DAY)
    return None


def slot_number(cell: str) -> int | None:
    """The number of an interval in its day: 7, 07:00 or HE07."""
    number = parse_number(_AROUND_A_SLOT.sub("", cell), ".")
    return int(number) if 0 <= number <= MOST_SLOTS and number.is_integer() else None


def _scaled(minutes_a_unit: int) -> Respelling:
    def respell(cell: str) -> str:
        minutes = parse_number(cell, ".,") * minutes_a_unit
        return "{}:{:02}".format(*divmod(round(minutes), 60)) if 0 <= minutes <= _MINUTES_A_DAY else cell

    return respell
