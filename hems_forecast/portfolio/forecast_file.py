"""The table that `portfolio forecast` and `portfolio backtest` write, and `portfolio export` reads."""

import json
from collections.abc import Sequence
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, Ints
from hems_forecast.portfolio.result import TOTAL, Band, DayForecast
from hems_forecast.sources.files.formats.text import read_text

_BAND = ["mean", "p10", "p50", "p90"]
_COLUMNS = ["origin", "time", "hours", *_BAND]
_MAX_BYTES = 200 * 2**20
_SPREADSHEET_GUARD = r"^'(?='*[=+\-@\t\r])"


def to_table(days: Sequence[DayForecast]) -> pd.DataFrame:
    """A row for each hour, then one for the day. `group` and `actual` appear only where they apply."""
    rows = [len(day.band.mean) for day in days]
    table = pd.DataFrame(
        {
            "origin": moments(np.repeat([day.origin for day in days], rows)),
            "time": moments(np.concatenate([[*day.hours, day.start] for day in days])),
            "hours": np.concatenate([[1] * (count - 1) + [count - 1] for count in rows]),
            **{name: np.concatenate([getattr(day.band, name) for day in days]) for name in _BAND},
        }
    )
    if actual := [day.actual for day in days if day.actual is not None]:
        table["actual"] = np.concatenate(actual)
    if any(day.group != TOTAL for day in days):
        table["group"] = np.repeat(np.array([day.group for day in days], dtype=object), rows)
    return table


def read_forecast(path: Path) -> list[DayForecast]:
    """The days in a file of `to_table` rows, in its order; the total's group is `TOTAL`."""
    try:
        table = _read(path).rename(columns=lambda name: str(name).strip().lower())
        if missing := [name for name in _COLUMNS if name not in table]:
            raise ValueError(f"it has no column {missing[0]}")
        table = table.dropna(how="all")
        if table.empty:
            raise ValueError("it has no rows")
        table = table.assign(
            origin=_hours(table["origin"]), time=_hours(table["time"]), group=table.get("group", TOTAL)
        )
        days = table.groupby(["origin", "group"], sort=False, dropna=False)
        return [_day(rows) for _, rows in days]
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


def _day(rows: pd.DataFrame) -> DayForecast:
    rows = rows.astype({"hours": float}).sort_values(["hours", "time"])
    start, count = int(rows["time"].iloc[0]), len(rows) - 1
    whole = rows["hours"].tolist() == [1] * count + [count] and 23 <= count <= 25
    if not whole or rows["time"].tolist() != [*range(start, start + count), start]:
        raise ValueError("a day lacks some of its hours or its total")
    values = rows[_BAND].to_numpy(float).T
    if not np.isfinite(values).all() or (values < 0).any() or (np.diff(values[1:], axis=0) < 0).any():
        raise ValueError("a value is missing, negative or out of order")
    return DayForecast(str(rows["group"].iloc[0]), int(rows["origin"].iloc[0]), start, Band(*values))


def moments(hours: Ints) -> pd.DatetimeIndex:
    return pd.to_datetime(hours * SECONDS_PER_HOUR, unit="s", utc=True).as_unit("us")


def _hours(times: pd.Series) -> pd.Series:
    moments = pd.to_datetime(times, utc=True, format="ISO8601")
    return moments.dt.as_unit("s").astype("int64") // SECONDS_PER_HOUR
