"""A table of what is known about each home."""

from pathlib import Path

import pandas as pd

from hems_forecast.sources.files.settings import ReadSettings


def read_properties(path: Path, settings: ReadSettings | None = None) -> pd.DataFrame:
    frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype={"home": str})
    return frame.set_index("home")
