"""The methods' benchmarks share these options, a cache for slow results, and Markdown tables."""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Floats, Ints

_CACHE = Path(tempfile.gettempdir()) / "hems-forecast-methods"


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--data", type=Path, default=Path("../shared/data"), help="the data sets' folder")
    arguments.add_argument("--fresh", action="store_true", help=f"ignore the results kept in {_CACHE}")
    return arguments


def midnights(calendar: Calendar, first: date, last: date) -> Ints:
    return np.array([calendar.first_hour(first + timedelta(days)) for days in range((last - first).days + 1)])


def cached(key: str, measure: Callable[[], Any], fresh: bool) -> Any:
    """Keep a slow result as JSON, so that a changed default does not mean training every rival again."""
    path = _CACHE / f"{key}.json"
    if fresh or not path.exists():
        _CACHE.mkdir(exist_ok=True)
        started = process_time()
        path.write_text(json.dumps(measure()))
        print(f"{key}: {process_time() - started:.0f} CPU seconds", file=sys.stderr)
    return json.loads(path.read_text())


def relative_errors(actual: Floats, forecast: Floats) -> Floats:
    """Give each error as a share of the load, for the hours with any load."""
    return np.abs(forecast[actual > 0] / actual[actual > 0] - 1)


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (head, ["---"] * len(head), *rows):
        print("|", " | ".join(row), "|")
    print()
