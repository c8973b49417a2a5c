"""This module reads a weather file into hourly weather."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Ints
from hems_forecast.core.weather import PLAUSIBLE, Quantity, Weather
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.column import TableColumn
from hems_forecast.sources.files.cells.local_time import TimedValues, Timing, in_order
from hems_forecast.sources.files.cells.numbers import decimal_mark, is_numeric, read_numbers, suffix_of
from hems_forecast.sources.files.cells.table import Chunk, Table, check_width
from hems_forecast.sources.files.cells.vocabulary import words_of
from hems_forecast.sources.files.formats.detect import use_tables, without_options
from hems_forecast.sources.files.layout.header import timed_table
from hems_forecast.sources.files.layout.time_columns import find_time_columns
from hems_forecast.sources.files.notes import Notes, reading
from hems_forecast.sources.files.series.spool import Records, records_of
from hems_forecast.sources.files.settings import ReadSettings, Stamps
from hems_forecast.sources.files.weather_sets import SetKey, WeatherSets

_NAMES: dict[Quantity, str] = {
    "temp_c": r"temp|lampotila|teplota|^t(?: ?2m| air| out)?(?: [cfk])?$|^tt tu|dry bulb|^state$",
    "humidity_pct": r"humid|feucht|vochtig|humed|umid|fukt|\brh\b|\brhum\b",
    "wind_ms": r"wind|\bvent|viento|\bvind|\bwspd\b",
    "cloud_pct": r"cloud|bewolk|bedeckung|nebul|nuag|nubos|nuvol|moln|skydekk|pilvi|\btcc\b",
    "ghi_wm2": r"\bghi\b|irradia|radia|strahlung|straling|stralning|rayonnement|sateily|\bssrd\b",
}
_LOOKALIKES = re.compile(
    r"dew|taupunkt|feel|apparent|chill|gefuhlt|wet|soil|boden|indoor|inside|innen|water|sea\b|\b(?:temp)?m(?:in|ax)|"
    r"gust|dir|richt|bearing|wind deg|flag|quality|^temps$|diffus|tilt|terrestrial|clear ?sky|long ?wave|"
    r"\b(?:low|mid|high|base|top|height|type|uv|dni|dhi|gti)\b"
)
_WIND_UNITS = {
    r"\bkm ?h\b|\bkph\b|\bwspd\b": 1 / 3.6,
    r"\bmp ?h\b": 0.44704,
    r"\b(?:kn|kts?|knots?)\b": 0.514444,
}
_SUNLIGHT_UNITS = {r"\bkwh? m": 1000, r"\bmj m": 1e6 / 3600, r"\bj cm": 1e4 / 3600, r"\bj m": 1 / 3600}
_ENOUGH: set[Quantity] = {"temp_c", "cloud_pct", "ghi_wm2"}  # A file needs one of these.
_ZERO_CELSIUS = 273.15
_LONGEST_FILLED = 6  # Some forecasts have a reading only every three or six hours.


def read_weather(path: Path, settings: ReadSettings) -> Weather:
    """Read a weather file. Of `settings`, only the time zone counts, as the rest describe the meter file."""
    [weather] = _read(path, settings, None, by_issue=False).values()
    return weather


def read_weather_sets(path: Path, settings: ReadSettings, by: str | None = None) -> dict[SetKey, Weather]:
    """Read a file that has weather for each value of the column `by`, and for each forecast's issue time."""
    return _read(path, settings, by, by_issue=True)


def _read(path: Path, settings: ReadSettings, by: str | None, by_issue: bool) -> dict[SetKey, Weather]:
    settings = ReadSettings(timezone=Calendar(settings.timezone).timezone if settings.timezone else None)
    found: dict[SetKey, dict[Quantity, list[TimedValues]]] = defaultdict(lambda: defaultdict(list))
    with reading(path.name):
        try:
            collect = partial(_collect, found, settings, by, by_issue)
            use_tables(path, settings, Notes(), timed_table, collect)
        except InputError as error:
            raise without_options(error) from error
        sets = {which: weather for which, own in found.items() if (weather := _weather(own))}
        if not sets:
            raise InputError(
                "it has no air temperatures: check that the column temp_c holds degrees Celsius."
            )
    return sets


def _weather(found: dict[Quantity, list[TimedValues]]) -> Weather | None:
    hourly = {quantity: known for quantity, parts in found.items() if len((known := _hourly(parts))[0])}
    if not hourly.keys() & _ENOUGH:
        return None
    hours = np.unique(np.concatenate([hourly[quantity][0] for quantity in hourly.keys() & _ENOUGH]))
    if len(hours) > 1 and np.diff(hours).min() > _LONGEST_FILLED:
        raise InputError("its readings are more than six hours apart: download hourly weather.")
    grid = np.arange(hours[0], hours[-1] + 1)
    return Weather.from_hours(grid, {quantity: _filled(grid, *known) for quantity, known in hourly.items()})


def _collect(
    found: dict[SetKey, dict[Quantity, list[TimedValues]]],
    settings: ReadSettings,
    by: str | None,
    by_issue: bool,
    table: Table,
) -> None:
    """Add one table's readings to `found`, in our units."""
    sets = WeatherSets(_by_entity(table), settings, by, by_issue)
    table = sets.table
    times = find_time_columns(table, settings)
    columns = _columns(table, times.used)
    mark = decimal_mark(table, list(columns.values()), None)
    parts: dict[Quantity, list[Records]] = defaultdict(list)
    owners, rows = [], 0
    for chunk, owner in sets.chunks():
        at, extra = times.read(chunk)
        timed = ~np.isnan(at)
        rows += len(at)
        limits.check(rows, limits.WEATHER_ROWS, "rows of weather")
        check_width(table, [column[timed] for column in chunk])
        owners.append(owner[timed])
        for quantity, column in columns.items():
            parts[quantity].append(records_of(at, extra, read_numbers(chunk[column], mark).values)[timed])
    if not sum(map(len, owners)):
        raise InputError("it has no rows with a time: download it again.")
    rows_by_set = sets.rows(np.concatenate(owners))
    for quantity, column in columns.items():
        records, header = np.concatenate(parts[quantity]), table.header[column]
        unit = " ".join(words_of(f"{header} {suffix_of(''.join(table.cells(column)[:1]))}"))
        records["value"] = _in_our_unit(quantity, records["value"], unit)
        low, high = PLAUSIBLE[quantity]
        for which, own in rows_by_set.items():
            readings = in_order(records[own], times.timing, settings.timezone or "UTC", Notes())
            if quantity == "ghi_wm2" and _is_mean_of_the_past(header, times.timing):
                readings = readings._replace(at=readings.at - 1)
            found[which][quantity].append(readings.where((readings.value >= low) & (readings.value <= high)))


def _by_entity(table: Table) -> Table:
    """Give each sensor in a Home Assistant history a column of its own, in place of `state`."""
    if table.header[:2] != ["entity_id", "state"]:
        return table
    names = sorted({name for chunk in table.chunks() for name in chunk[0].distinct()[1]} - {""})
    limits.check(len(names), limits.WEATHER_SENSORS, "sensors", "download only the outdoor ones")
    names.sort(key=lambda name: not re.search("out|aussen|buiten|exter", name))

    def chunks() -> Iterator[Chunk]:
        for entities, states, *rest in table.chunks():
            places, cells = states.distinct()
            owned = (np.where(entities.each(name.__eq__, bool), places, len(cells)) for name in names)
            yield [*(TableColumn(own, [*cells, ""])[:] for own in owned), *rest]

    return replace(table, header=names + table.header[2:], chunks=chunks) if len(names) > 1 else table


def _columns(table: Table, used: frozenset[int]) -> dict[Quantity, int]:
    columns: dict[Quantity, int] = {}
    for column, header in enumerate(table.header):
        name = " ".join(words_of(header))
        if column not in used and not _LOOKALIKES.search(name) and is_numeric(table, column):
            for quantity, spellings in _NAMES.items():
                if re.search(spellings, name):
                    columns.setdefault(quantity, column)
    if not columns.keys() & _ENOUGH:
        raise InputError(
            "no column holds the air temperature, cloud or sunlight: "
            "name that column temp_c, cloud_pct or ghi_wm2."
        )
    return columns


def _is_mean_of_the_past(header: str, timing: Timing) -> bool:
    """Tell whether sunlight is stamped at the end of its interval, as Open-Meteo's is."""
    return timing.stamps is Stamps.END or bool(re.match(r"shortwave_radiation(?!_instant)", header))


def _in_our_unit(quantity: Quantity, values: Floats, unit: str) -> Floats:
    known = values[np.isfinite(values)]
    if not len(known):
        return values
    if quantity == "wind_ms":
        return values * next((factor for name, factor in _WIND_UNITS.items() if re.search(name, unit)), 1)
    if quantity == "ghi_wm2":
        factor = next((factor for name, factor in _SUNLIGHT_UNITS.items() if re.search(name, unit)), 1)
        return np.where(values > -20, np.maximum(values, 0), values) * factor  # Sensors dip at night.
    if quantity == "cloud_pct" and re.search(r"o[ck]ta|achtel", unit):
        return values * 12.5
    if quantity in ("humidity_pct", "cloud_pct"):
        return values * 100 if known.max() <= 1 and "pct" not in unit else values
    if re.search(r"\b(?:f|degf|tempf|fahrenheit)\b", unit):
        return (values - 32) / 1.8
    if np.median(known) > 200:
        return values - _ZERO_CELSIUS
    if np.quantile(known, 0.9) > 50:
        raise InputError(
            "its temperatures are too high for Celsius: name the column temp_f if they are Fahrenheit."
        )
    return values


def _hourly(parts: list[TimedValues]) -> tuple[Ints, Floats]:
    """Give the hours that have a reading, and the mean in each."""
    at, _, values = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    hours, places = np.unique((at // SECONDS_PER_HOUR).astype(np.int64), return_inverse=True)
    return hours, np.bincount(places, values) / np.bincount(places)


def _filled(grid: Ints, hours: Ints, values: Floats) -> Floats:
    """Interpolate the hours between the readings of a coarse file. A gap stays unknown."""
    if len(hours) < 2:
        return np.where(np.isin(grid, hours), values.sum(), np.nan)
    step = min(np.median(np.diff(hours)), _LONGEST_FILLED)
    after = np.searchsorted(hours, grid).clip(1, len(hours) - 1)
    between = (hours[after] - hours[after - 1] <= step) & (grid > hours[0]) & (grid < hours[-1])
    return np.where(between | np.isin(grid, hours), np.interp(grid, hours, values), np.nan)
