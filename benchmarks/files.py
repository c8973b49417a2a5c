"""Time and peak memory of reading large meter files, and of refusing those past the limits.

python -m benchmarks.files [--quick]

The files are simulated and written to a temporary folder (700 MB). Each case runs in a process of its
own. A refusal runs with its data segment capped at 500 MB. --quick leaves out the tenfold case.
"""

import argparse
import gzip
import os
import resource
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

CAP_BYTES = 500_000_000
FIRST_DAY = np.datetime64("2025-01-06")


def every_second(path: Path, days: int, header: str, row: str) -> None:
    """`row` is a format for the day `d`, the time of day `t`, watts `w` and a counter `kwh`."""
    clocks = [f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in range(86400)]
    random, count = np.random.default_rng(0), 5000.0
    with path.open("w") as file:
        print(header, file=file)
        for day in (FIRST_DAY + np.arange(days)).tolist():
            watts = random.gamma(2, 200, len(clocks)).round(1)
            counts = count + watts.cumsum() / 3.6e6
            count = counts[-1]
            of_day = f"{day:{row}}\n".format
            rows = zip(clocks, watts.tolist(), counts.tolist(), strict=True)
            file.writelines(of_day(t=clock, w=w, kwh=kwh) for clock, w, kwh in rows)


def gzip_bomb(path: Path) -> None:
    path.write_bytes(gzip.compress(b"2025-01-06T00:00Z,1\n" * 1_000_000) * 500)


def zip_bomb(path: Path, member: str = "readings.csv") -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(member, "w") as packed:
        for _ in range(600):
            packed.write(b" " * 1_000_000)


def too_large(path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(5_000_000_000)


def text(path: Path, piece: str, times: int, header: str = "time,kwh\n") -> None:
    with path.open("w") as file:
        file.write(header)
        file.writelines(piece.format(number) for number in range(times))


def cases(quick: bool) -> Iterator[tuple[str, str, Callable[[Path], None]]]:
    power = partial(every_second, header="time,watts", row="%Y-%m-%dT{t}Z,{w}")
    yield "convert", "28 days at 1 Hz, W", partial(power, days=28)
    if not quick:
        yield "convert", "280 days at 1 Hz, W", partial(power, days=280)
    counter = partial(every_second, header="Zeit;Zählerstand kWh", row="%d.%m.%Y {t};{kwh:.4f}")
    yield "convert", "28 days at 1 Hz, counter, local time", partial(counter, days=28)
    history = partial(every_second, header="entity_id,state,last_changed", row="sensor.power,{w},%FT{t}.123Z")
    yield "convert", "28 days at 1 Hz, Home Assistant", partial(history, days=28)
    yield "refuse", "5 GB file", too_large
    yield "refuse", "gzip of 10 GB", gzip_bomb
    yield "refuse", "zip of 600 MB", zip_bomb
    yield "refuse", "workbook of 600 MB", partial(zip_bomb, member="xl/workbook.xml")
    yield "refuse", "one line of 200 MB", partial(text, piece="1," * 500_000, times=200, header="")
    yield "refuse", "XML nested a million deep", partial(text, piece="<feed>", times=1_000_000, header="")
    many = partial(text, piece="{},2025-01-06T00:00Z,1\n", times=1_000_000, header="home,time,kwh\n")
    yield "refuse", "a million homes at once", many
    far = partial(text, piece="{0},1991-01-06T00:00Z,1\n{0},1991-01-06T01:00Z,2\n{0},2090-01-06T00:00Z,1\n")
    yield "refuse", "1,000 homes of 99 years each", partial(far, times=1000, header="home,time,kwh\n")


def measure(action: str, path: Path) -> str:
    convert = ["convert", str(path), "--timezone", "Europe/Berlin", "--out", f"{path}.csv"]
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "hems_forecast", *convert],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap if action == "refuse" else None,
    ) as process:
        said = "".join(process.stdout or ()).splitlines()[-1]
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != (2 if action == "refuse" else 0):
        sys.exit(f"Unexpected outcome: {said}")
    outcome = (
        said.partition("because ")[2].partition(":")[0] if action == "refuse" else said.partition(" to ")[0]
    )
    seconds, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return f"{seconds:.1f} | {cpu:.1f} | {usage.ru_maxrss * 1024 / 1e6:.0f} | {outcome}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    print("| Case | File MB | Seconds | CPU seconds | Peak MB | Outcome |\n|---|---|---|---|---|---|")
    # Files are written by a worker, because a child's peak memory starts from its parent's.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        path = Path(folder, "readings")
        for action, name, write in cases(parser.parse_args().quick):
            writer.submit(write, path).result()
            print(f"| {name} | {path.stat().st_size / 1e6:,.0f} | {measure(action, path)} |", flush=True)


if __name__ == "__main__":
    main()
