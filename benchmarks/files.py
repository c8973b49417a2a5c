"""Time and peak memory of reading large meter files, and of refusing those past the limits.

python benchmarks/files.py [--quick]

The files are simulated and written to a temporary folder (2 GB). Each case runs in a process of its
own. A refusal runs with its data segment capped at 500 MB. --quick leaves out the tenfold cases.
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
HOURS = 28 * 24
STREAM = """
import sys
from pathlib import Path
from hems_forecast.sources.files.loads import stream_homes
from hems_forecast.sources.files.settings import ReadSettings
batches = stream_homes(Path(sys.argv[1]), ReadSettings(), 128)
print(f"{sum(load.measured_hours for batch in batches for load in batch.series):,} hours")
"""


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


def portfolio(path: Path, homes: int, by_time: bool = False) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    ids = pa.array([f"{home:07}" for home in range(homes)])
    first_hour = FIRST_DAY.astype("datetime64[h]").astype(int)
    random, writer = np.random.default_rng(0), None
    for rows in (np.arange(start, start + 1000 * HOURS) for start in range(0, homes * HOURS, 1000 * HOURS)):
        home, hour = np.divmod(rows, homes)[::-1] if by_time else np.divmod(rows, HOURS)
        columns = {
            "home": ids.take(home),
            "series": pa.repeat("household", len(rows)),
            "time": pa.array((first_hour + hour) * 3_600_000_000, pa.timestamp("us", "UTC")),
            "kwh": random.random(len(rows), np.float32),
        }
        table = pa.table(columns)
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    if writer:
        writer.close()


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
    for homes in (10_000,) if quick else (10_000, 100_000):
        yield "stream", f"{homes:,} homes, 28 days, Parquet", partial(portfolio, homes=homes)
    yield "stream", "10,000 homes, sorted by time", partial(portfolio, homes=10_000, by_time=True)
    yield "refuse", "5 GB file", too_large
    yield "refuse", "gzip of 10 GB", gzip_bomb
    yield "refuse", "zip of 600 MB", zip_bomb
    yield "refuse", "workbook of 600 MB", partial(zip_bomb, member="xl/workbook.xml")
    yield "refuse", "one line of 200 MB", partial(text, piece="1," * 500_000, times=200)
    many = partial(text, piece="{},2025-01-06T00:00Z,1\n", times=1_000_000, header="home,time,kwh\n")
    yield "refuse", "a million homes at once", many
    far = partial(text, piece="{0},1991-01-06T00:00Z,1\n{0},1991-01-06T01:00Z,2\n{0},2090-01-06T00:00Z,1\n")
    yield "refuse", "1,000 homes of 99 years each", partial(far, times=1000, header="home,time,kwh\n")


def measure(action: str, path: Path) -> str:
    convert: list[str | Path] = [
        "-m",
        "hems_forecast",
        "convert",
        path,
        "--timezone",
        "Europe/Berlin",
        "--out",
        f"{path}.csv",
    ]
    arguments: list[str | Path] = ["-c", STREAM, path] if action == "stream" else convert
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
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
