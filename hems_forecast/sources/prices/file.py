"""This module reads a price file for the service, in a child process because the reader loads pandas."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from hems_forecast.core.errors import HemsError
from hems_forecast.core.hours import DAY, Hour
from hems_forecast.core.prices import Prices
from hems_forecast.sources.prices.quote import PriceError, Quote

MAX_BYTES = 20_000_000
_SECONDS = 120
_DAYS_BEFORE, _DAYS_AFTER = 14, 7


def quote_from_file(path: Path, timezone: str, now: Hour) -> Quote:
    """Read the weeks around `now`."""
    if not path.is_file():
        raise PriceError(f"There is no price file {path}: check prices.file.")
    if path.stat().st_size > MAX_BYTES:
        raise PriceError(f"{path} is over {MAX_BYTES // 10**6} MB: keep only this year's prices in it.")
    command = [sys.executable, "-m", __name__, str(path.absolute()), timezone, str(now)]
    try:
        read = json.loads(subprocess.run(command, capture_output=True, timeout=_SECONDS, check=True).stdout)
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        raise PriceError(f"Reading {path} failed: try it with hems-forecast advise.") from error
    if "error" in read:
        raise PriceError(read["error"])
    return Quote(Prices(read["first"], np.array(read["per_kwh"]), read["currency"]), path.name, read["unit"])


def _read(path: Path, timezone: str, now: Hour) -> dict[str, object]:
    from hems_forecast.sources.files.prices import read_prices
    from hems_forecast.sources.files.settings import ReadSettings

    try:
        file = read_prices(path, ReadSettings(timezone=timezone))
    except HemsError as error:
        return {"error": str(error)}
    near = file.prices.between(now - _DAYS_BEFORE * DAY, now + _DAYS_AFTER * DAY)
    per_kwh = near.per_kwh.tolist()
    return {"first": near.first_quarter, "per_kwh": per_kwh, "currency": near.currency, "unit": file.unit}


if __name__ == "__main__":
    print(json.dumps(_read(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))))
