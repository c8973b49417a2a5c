"""This module reads what a file states in words, in a header or in the lines above its table."""

import re
from itertools import pairwise
from math import nan

from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.metering.units import Unit
from hems_forecast.sources.files.cells.numbers import is_number
from hems_forecast.sources.files.cells.phrases import unit_in
from hems_forecast.sources.files.cells.table import Row
from hems_forecast.sources.files.cells.vocabulary import fold
from hems_forecast.sources.files.layout.labels import medium_named

_FIXED_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([+-])([01]?\d)(?::?([0-5]\d))?)?(?![a-z/])")
# This matches neither "Created 12:00 UTC" nor "(UTC+01:00) Amsterdam", which has summer time.
_ZONE_LINE = re.compile(r"\D*(?:time|zeit|tijd|tid|heure|horair|hora)\D*\b(?:utc|gmt)[\d\W]*")
_FIGURE = re.compile(r"\d ?[kM]?W|\b(?:total|sum|summe|max\w*)\b|/ ?kWh", re.IGNORECASE)
_END_LINE = re.compile(
    r"end of (?:the |each |an? )?(?:\S+ )?(?:interval|period|hour)|(?:interval|period|hour)[ -]end(?:ing)?\b|"
    r"intervallende|ende de[rs] (?:mess)?(?:intervall|period|viertelstunde)|"
    r"fin d[eu] (?:l.)?(?:pas|intervalle)"
)


def offset_in(text: str) -> float:
    """Give the offset in seconds that "UTC" or "GMT+1" stands for, or NaN if the text has no such word."""
    found = _FIXED_ZONE.search(fold(text))
    if found is None:
        return nan
    hours = int(found[2] or 0) + int(found[3] or 0) / 60
    return hours * SECONDS_PER_HOUR * (-1 if found[1] == "-" else 1)


def stated_offset(banner: list[Row]) -> float:
    for above, row in pairwise(banner):
        # Open-Meteo states it like this.
        seconds = dict(zip(above, row, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", seconds):
            return float(seconds)
    return next((offset_in(line) for line in _lines(banner) if _ZONE_LINE.fullmatch(line)), nan)


def states_end_stamps(banner: list[Row]) -> bool:
    """Tell whether a line says that times are ends, as "Period end: 2025-10-27" does not."""
    return any(_END_LINE.search(line) and not re.search(r"\d{4}|\d[./]\d", line) for line in _lines(banner))


def stated_unit(banner: list[Row]) -> Unit | None:
    """Give the one unit named above a table. That of a total, a price or a contract does not count."""
    units = {
        unit_in(cell)
        for row in banner
        for cell, after in pairwise([*row, ""])
        if not _FIGURE.search(cell) and not (len(cell) > 4 and is_number(after))
    } - {None}
    return units.pop() if len(units) == 1 else None


def stated_medium(banner: list[Row]) -> str | None:
    """Give what the lines above a table say that it measures, as "Commodity: Gas" does."""
    media = {medium_named(cell.rpartition(":")[2]) for row in banner for cell in row} - {None}
    return media.pop() if len(media) == 1 else None


def _lines(banner: list[Row]) -> list[str]:
    return [fold(" ".join(row)) for row in banner]
