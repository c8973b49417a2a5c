"""Measure time and memory from a Parquet folder of simulated homes, 28 days each, to a UFTP export.

python -m benchmarks.portfolio_scale [--homes 1000000] [--dask-homes 100000] [--folder KEEP_THE_FILES_HERE]

Memory counts the command and its workers. The first run uses two local processes.
Those after it use one Dask worker, two, and two of which one is killed halfway.
Each of them must give the same table as the first Dask run, digit for digit.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil

from benchmarks.methods_common import print_table
from hems_forecast.portfolio.simulated import CALENDAR, write_simulated

_DAYS, _CORES = 28, 2
_UFTP = "--sender-domain shop.example --recipient-domain dso.example --congestion-point 871685900012636543"
_HEAD = ["Simulated homes", "Run on", "Seconds", "CPU seconds", "Peak MB, all processes", "Same result"]


class Watch:
    """A watch follows the CPU time and the memory of all the processes that this one has started."""

    def __init__(self) -> None:
        self._began, self._peak = time.perf_counter(), 0
        self._cpu: dict[int, float] = {}
        self._look()
        self._cpu_before = sum(self._cpu.values())

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def run(self, arguments: list[str | Path], kill: tuple[int, float] | None = None) -> None:
        """Run a portfolio command. `kill` is a process id, and the seconds after which to kill it."""
        command = [sys.executable, "-m", "hems_forecast", "portfolio", *arguments]
        process = subprocess.Popen([*command, "--timezone", CALENDAR.timezone], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            self._look()
            if kill and self.seconds > kill[1]:
                psutil.Process(kill[0]).kill()
                kill = None
            time.sleep(0.5)
        if process.returncode or kill:
            raise SystemExit(f"portfolio {arguments[0]} failed, or ended before a worker could be killed")

    def cells(self) -> list[str]:
        cpu = sum(self._cpu.values()) - self._cpu_before
        return [f"{self.seconds:.0f}", f"{cpu:.0f}", f"{self._peak / 1e6:,.0f}"]

    def _look(self) -> None:
        memory = 0
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                self._cpu[process.pid] = sum(process.cpu_times()[:2])
                memory += process.memory_info().rss
        self._peak = max(self._peak, memory)


def simulated(folder: Path, homes: int) -> Path:
    folder = folder / str(homes)
    if not (folder / "written").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_simulated(folder, homes, _DAYS, date(2026, 1, 13))
        (folder / "written").touch()
    return folder


def measure(
    folder: Path, where: list[str], kill: tuple[int, float] | None = None
) -> tuple[Watch, pd.DataFrame]:
    out, watch = folder / "forecast.parquet", Watch()
    inputs = [
        next(folder.glob("readings*")),
        "--homes",
        folder / "homes.csv",
        "--weather",
        folder / "weather.csv",
    ]
    watch.run(["forecast", *inputs, "--group-by", "area", "--country", "DE", *where, "--out", out], kill)
    watch.run(["export", out, *_UFTP.split(), "--out", folder / "day.xml"])
    return watch, pd.read_parquet(out)


def on_dask(folder: Path) -> Iterator[list[str]]:
    from distributed import Client, LocalCluster

    first, seconds = None, 0.0
    for name, workers in {"1 Dask worker": 1, "2 Dask workers": 2, "2, one killed": 2}.items():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder / "dask"}
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster,
            Client(cluster) as client,
        ):
            kill = (min(client.run(os.getpid).values()), seconds / 2) if "killed" in name else None
            watch, table = measure(folder, ["--scheduler", cluster.scheduler_address], kill)
            first, seconds = table if first is None else first, watch.seconds
            yield [name, *watch.cells(), "yes" if table.equals(first) else "NO"]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--homes", nargs="*", type=int, default=[1_000_000])
    arguments.add_argument("--dask-homes", nargs="*", type=int, default=[100_000])
    arguments.add_argument("--folder", type=Path, help="keep the simulated files here, for the next run")
    given, rows = arguments.parse_args(), []
    with TemporaryDirectory() as scratch:
        for homes in given.homes:
            watch, _ = measure(simulated(given.folder or Path(scratch), homes), ["--jobs", str(_CORES)])
            rows.append([f"{homes:,}", f"{_CORES} processes", *watch.cells(), ""])
        for homes in given.dask_homes:
            rows += [[f"{homes:,}", *row] for row in on_dask(simulated(given.folder or Path(scratch), homes))]
    print_table(_HEAD, rows)


if __name__ == "__main__":
    main()
