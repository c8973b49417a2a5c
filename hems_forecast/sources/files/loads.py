"""Any meter file to hourly loads."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, LoadSeries
from hems_forecast.sources.files.settings import ReadSettings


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
    if not path.is_file():
        raise InputError(f"There is no file {path}: check the path.")
    frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype={"home": str})
    if "kwh" not in frame:
        frame = frame.melt("time", var_name="series", value_name="kwh")
    frame = frame.assign(
        home=frame.get("home", DEFAULT_HOME),
        series=frame.get("series", HOUSEHOLD),
        hour=pd.to_datetime(frame["time"], utc=True).dt.as_unit("s").astype("int64") // 3600,
    )
    series = [
        LoadSeries.from_hours(str(name), rows["hour"].to_numpy(), rows["kwh"].to_numpy(), str(home))
        for (home, name), rows in frame.groupby(["home", "series"], sort=False)
    ]
    return LoadFile(series, "hourly, kWh")


def stream_homes(path: Path, settings: ReadSettings, batch: int = 1000) -> Iterator[HomeBatch]:
    homes: dict[str, list[LoadSeries]] = {}
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        for series in read_loads(file, settings).series:
            homes.setdefault(series.home, []).append(series)
    listed = list(homes.values())
    for first in range(0, len(listed), batch):
        yield HomeBatch([series for home in listed[first : first + batch] for series in home])
