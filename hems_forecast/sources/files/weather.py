"""A weather file to hourly weather."""

from pathlib import Path

import pandas as pd

from hems_forecast.core.weather import QUANTITIES, Weather
from hems_forecast.sources.files.settings import ReadSettings


def read_weather(path: Path, settings: ReadSettings) -> Weather:
    frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    hours = pd.to_datetime(frame["time"], utc=True).dt.as_unit("s").astype("int64").to_numpy() // 3600
    return Weather.from_hours(hours, {name: frame[name].to_numpy() for name in QUANTITIES if name in frame})
