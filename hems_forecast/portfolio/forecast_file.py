"""This module writes and reads the table of `portfolio forecast` and `portfolio backtest`."""

import json
from collections.abc import Sequence
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Floats, Ints
from hems_forecast.core.quarters import STEP_MINUTES
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast
from hems_forecast.sources.files.formats.text import read_text

_BAND = ["mean", "p10", "p50", "p90"]
_COLUMNS = ["origin", "time", "hours", *_BAND]
_MAX_BYTES = 200 * 2**20
_SPREADSHEET_GUARD = r"^'(?='*[=+\-@\t\r])"


def band_columns(band: Band, levels: Sequence[float] = ()) -> dict[str, Floats]:
    """Name a band's arrays, and add its quantiles at `levels` under names such as `p35` and `p97.5`."""
    columns = {name: getattr(band, name) for name in _BAND}
    further = {f"p{100 * level:.6g}": band.quantile(level) for level in levels}
    return columns | {name: kwh for name, kwh in further.items() if name not in columns}


def to_table(days: Sequence[DayForecast], levels: Sequence[float] = ()) -> pd.DataFrame:
    """Give a row for each step, then one for the day. `group` and `actual` appear only where they apply."""
    rows, columns = [len(day.band.mean) for day in days], [band_columns(day.band, levels) for day in days]
    lengths = np.concatenate([[day.step_minutes / 60] * len(day.seconds) + [len(day.hours)] for day in days])
    table = pd.DataFrame(
        {
            "origin": moments(np.repeat([day.origin for day in days], rows)),
            "time": moments(np.concatenate([[*day.seconds, day.seconds[0]] for day in days]), 1),
            "hours": lengths if (lengths % 1).any() else lengths.astype(np.int64),
            **{name: np.concatenate([own[name] for own in columns]) for name in columns[0]},
        }
    )
    if actual := [day.actual for day in days if day.actual is not None]:
        table["actual"] = np.concatenate(actual)
    if any(day.group != TOTAL for day in days):
        table["group"] = np.repeat(np.array([day.group for day in days], dtype=object), rows)
    return table


def read_forecast(path: Path) -> list[DayForecast]:
    """Give the days in a file of `to_table` rows, in its order. Any negative value marks it as net load."""
    try:
        table = _read(path).rename(columns=lambda name: str(name).strip().lower())
        if missing := [name for name in _COLUMNS if name not in table]:
            raise ValueError(f"it has no column {missing[0]}")
        table = table.dropna(how="all")
        if table.empty:
            raise ValueError("it has no rows")
        table = table.astype(dict.fromkeys(["hours", *_BAND], float)).assign(
            origin=_seconds(table["origin"]), time=_seconds(table["time"]), group=table.get("group", TOTAL)
        )
        signed = bool((table["p10"] < 0).any())
        return [
            _day(rows, signed) for _, rows in table.groupby(["origin", "group"], sort=False, dropna=False)
        ]
    except (ValueError, TypeError, OSError, RecursionError) as error:
        reason = str(error).splitlines()[0][:120]
        raise InputError(
            f"Cannot use {path} as a forecast ({reason}): give the file that portfolio forecast wrote."
        ) from error


def _read(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise ValueError("there is no such file")
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"it is over {_MAX_BYTES >> 20} MB")
    with path.open("rb") as file:
        if file.read(4) == b"PAR1":
            return pd.read_parquet(path)
    text = read_text(path, _MAX_BYTES).lstrip()
    if text.startswith("["):
        return pd.DataFrame(json.loads(text))
    separator = max(",;\t", key=text.partition("\n")[0].count)
    table = pd.read_csv(StringIO(text), sep=separator, dtype=str, keep_default_na=False, na_values=[""])
    for name in table:
        if str(name).strip().lower() == "group":
            table[name] = table[name].str.replace(_SPREADSHEET_GUARD, "", regex=True)
        else:
            table[name] = table[name].str.replace(",", ".")
    return table


def _day(rows: pd.DataFrame, signed: bool) -> DayForecast:
    rows = rows.sort_values(["hours", "time"])
    start, count, minutes = int(rows["time"].iloc[0]), len(rows) - 1, rows["hours"].iloc[0] * 60
    hours = count * minutes / 60
    whole = minutes in STEP_MINUTES and hours in (23, 24, 25) and start % SECONDS_PER_HOUR == 0
    whole = whole and rows["hours"].tolist() == [minutes / 60] * count + [hours]
    if not whole or rows["time"].tolist() != [*(start + 60 * minutes * np.arange(count)), start]:
        raise ValueError("a day lacks some of its hours or its total")
    mean, p10, p50, p90 = values = rows[_BAND].to_numpy(float).T
    if (
        not np.isfinite(values).all()
        or (np.diff(values[1:], axis=0) < 0).any()
        or (not signed and (mean < 0).any())
    ):
        raise ValueError("a value is missing, negative or out of order")
    group, origin = str(rows["group"].iloc[0]), int(rows["origin"].iloc[0]) // SECONDS_PER_HOUR
    band = Band(mean, p10, p50, p90, signed)
    return DayForecast(group, origin, start // SECONDS_PER_HOUR, band, step_minutes=int(minutes))


def moments(counts: Ints, seconds_each: int = SECONDS_PER_HOUR) -> pd.DatetimeIndex:
    """Turn hours since 1970, or counts of another length, into UTC times."""
    return pd.to_datetime(counts * seconds_each, unit="s", utc=True).as_unit("us")


def _seconds(times: pd.Series) -> pd.Series:
    return pd.to_datetime(times, utc=True, format="ISO8601").dt.as_unit("s").astype("int64")
