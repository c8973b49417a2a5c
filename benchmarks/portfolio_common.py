"""This module reads real homes for the portfolio's benchmarks."""

import argparse
import json
from collections.abc import Collection
from pathlib import Path

from hems_forecast.cli.inputs import Source
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.sources.files.settings import ReadSettings


def parser(description: str | None, sets: Collection[str]) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--data", type=Path, default=Path("../shared/data"), help="the data sets' folder")
    arguments.add_argument("--sets", nargs="+", choices=sets, default=list(sets))
    return arguments


def source_of(folder: Path, readings: Path) -> Source:
    """Give some readings the clock, the country and the weather of the data set in `folder`."""
    about = json.loads((folder / "set.json").read_text())
    return Source(readings, ReadSettings(about["timezone"]), about["country"], folder / "weather.parquet")


def test_homes(folder: Path) -> list[str] | None:
    """List the homes that nothing was fitted on, or give None if that is all of them."""
    homes = json.loads((folder / "set.json").read_text())["test_homes"]
    return None if homes == "all" else homes


def read_set(folder: Path) -> tuple[list[LoadSeries], Site]:
    loads, site = source_of(folder, folder / "load.parquet").read()
    return [load for load in loads if load.name == HOUSEHOLD], site
