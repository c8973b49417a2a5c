"""This module reads calendar dates as people write them, and finds the order of day and month."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from itertools import pairwise

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.vocabulary import fold
from hems_forecast.sources.files.notes import quoted
from hems_forecast.sources.files.settings import DateOrder

_MONTHS = (
    "jan|ene|gen|tammi|sty|led|янв|січ",
    "feb|fev|helmi|lut|uno|фев|лют",
    "mar|maa|mrt|mrz|mae|bre|мар|бер",
    "apr|avr|abr|huhti|kwi|dub|апр|кві",
    "may|mai|mei|mag|maj|touko|kve|ма[ия]|тра",
    "jun|juin|giu|kesa|cze|июн|чер",
    "jul|juil|lug|heina|lip|июл|лип",
    "aug|aou|ago|elo|sie|srp|авг|сер",
    "sep|set|syys|wrz|zar|сен|вер",
    "oct|okt|ott|out|loka|paz|rij|окт|жов",
    "nov|marras|lis|ноя|лис",
    "dec|dez|des|dic|joulu|gru|pro|дек|гру",
)
_WEEKDAY = re.compile(r"^[^\W\d_]{2,13}\.?,? (?=\d|[^\W\d_])")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?(?:\2|月) ?(\d{1,4})[.日]?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)", re.ASCII)
_NAME = r"(?P<month>[a-zа-яі]{3,12})\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er|\.)?"
_GAP = r"(?: del? |[-/ ,]*)"
_NAMED = [
    re.compile(_GAP.join(parts), re.ASCII)
    for parts in (
        (_DAY, _NAME, r"(?P<year>\d{4}|\d\d)"),
        (_NAME, _DAY + r"\b", r"(?P<year>\d{4}|\d\d)"),
        (r"(?P<year>\d{4})", _NAME, _DAY),
    )
]
_EPOCH = date(1970, 1, 1).toordinal()
_LONGEST = 48


@lru_cache(maxsize=65536)
def day_number(text: str, order: DateOrder) -> int | None:
    """Give the days since 1970. `order` counts only where the text itself leaves it open."""
    if len(text) > _LONGEST:
        return None
    folded = fold(text).strip(" ,").removesuffix(" г.").removesuffix(" r.")
    fields = _fields(folded, order) or _fields(_WEEKDAY.sub("", folded), order)
    if fields is None:
        return None
    year, month, day = fields
    year += (2000 if year < limits.FIRST_YEAR % 100 else 1900) if year < 100 else 0
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        return None
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def is_date(text: str) -> bool:
    return any(day_number(text, order) is not None for order in DateOrder)


def date_order(chunks: Iterable[Iterable[str]]) -> DateOrder:
    """Find the one order in which the dates exist and follow each other, from as few as it takes."""
    texts: set[str] = set()
    best = [DateOrder.DMY]
    for chunk in chunks:
        texts.update(filter(is_date, chunk))
        best = _likeliest(texts)
        if len(best) == 1:
            break
    if len(best) > 1:
        example = min(text for text in texts if len({day_number(text, order) for order in best}) > 1)
        raise InputError(
            f"the order of day and month in {quoted(example)} cannot be told: "
            f"set --date-order {' or '.join(best)}."
        )
    return best[0]


def _likeliest(texts: set[str]) -> list[DateOrder]:
    readings: dict[tuple[int | None, ...], DateOrder] = {}
    for order in DateOrder:
        readings.setdefault(tuple(day_number(text, order) for text in texts), order)
    fewest = min(days.count(None) for days in readings)
    valid = {days: order for days, order in readings.items() if days.count(None) == fewest}
    runs = {order: _consecutive(days) for days, order in valid.items()}
    most = max(runs.values())
    likely = [order for order, run in runs.items() if 2 * run >= most]
    # With points between them, the day comes first unless the dates show otherwise.
    return [DateOrder.DMY] if DateOrder.DMY in likely and all("." in text for text in texts) else likely


def _consecutive(days: tuple[int | None, ...]) -> int:
    return sum(later - earlier == 1 for earlier, later in pairwise(sorted({day for day in days if day})))


def _fields(text: str, order: DateOrder) -> tuple[int, int, int] | None:
    if found := _COMPACT.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := _NUMERIC.fullmatch(text):
        first, second, last = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4 or (order is DateOrder.YMD and len(found[4]) == 2):
            return first, second, last
        if len(found[4]) not in (2, 4):
            return None
        return (last, first, second) if order is DateOrder.MDY else (last, second, first)
    for form in _NAMED:
        if (found := form.fullmatch(text)) and (month := _month(found["month"])):
            return int(found["year"]), month, int(found["day"])
    return None


def _month(name: str) -> int | None:
    matches = [
        (len(found[0]), number)
        for number, starts in enumerate(_MONTHS, 1)
        if (found := re.match(starts, name))
    ]
    return max(matches)[1] if matches else None
