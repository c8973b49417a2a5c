"""Real homes for the portfolio's benchmarks."""

import argparse
import json
from pathlib import Path

from hems_forecast.cli.inputs import Source
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.sources.files.settings import ReadSettings

SETS = ("switzerland", "sydney", "london")


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--data", type=Path, default=Path("../shared/data"), help="the data sets' folder")
    arguments.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    return arguments


def read_set(folder: Path, test_only: bool) -> tuple[list[LoadSeries], Site]:
    about = json.loads((folder / "set.json").read_text())
    settings = ReadSettings(timezone=about["timezone"])
    loads, site = Source(
        folder / "load.parquet", settings, about["country"], folder / "weather.parquet"
    ).read()
    everyone = not test_only or about["test_homes"] == "all"
    return [
        load for load in loads if load.name == HOUSEHOLD and (everyone or load.home in about["test_homes"])
    ], site
