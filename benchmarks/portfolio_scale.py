"""Time and memory from a Parquet file of simulated homes, 28 days each, to a UFTP export.

python -m benchmarks.portfolio_scale [--homes 10000 100000]
"""

import argparse
import resource
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.methods_common import print_table
from hems_forecast.portfolio.simulated import CALENDAR, write_simulated

_DAYS, _CORES = 28, 2
_UFTP = "--sender-domain shop.example --recipient-domain dso.example --congestion-point 871685900012636543"


def peak_memory(arguments: list[str | Path]) -> int:
    """Run a portfolio command; the most bytes that it and its workers ever held together."""
    command = [
        sys.executable,
        "-m",
        "hems_forecast",
        "portfolio",
        *arguments,
        "--timezone",
        CALENDAR.timezone,
    ]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(
                peak, sum(own.memory_info().rss for own in (process, *process.children(recursive=True)))
            )
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"portfolio {arguments[0]} failed")
    return peak


def cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def measure(homes: int) -> list[str]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        files = write_simulated(folder, homes, _DAYS, date(2026, 1, 13))
        inputs: list[str | Path] = [files.readings, "--homes", files.homes, "--weather", files.weather]
        options = f"--group-by area --country {CALENDAR.country} --jobs {_CORES}".split()
        began, cpu = time.perf_counter(), cpu_seconds()
        peak = max(
            peak_memory(["forecast", *inputs, *options, "--out", folder / "forecast.parquet"]),
            peak_memory(["export", folder / "forecast.parquet", *_UFTP.split(), "--out", folder / "day.xml"]),
        )
        seconds = time.perf_counter() - began
    return [f"{homes:,}", f"{seconds:.0f}", f"{cpu_seconds() - cpu:.0f}", f"{peak / 1e6:,.0f}"]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--homes", nargs="+", type=int, default=[10_000, 100_000])
    rows = [measure(homes) for homes in arguments.parse_args().homes]
    print_table(["Simulated homes", "Seconds", "CPU seconds", "Peak MB, all processes"], rows)


if __name__ == "__main__":
    main()
