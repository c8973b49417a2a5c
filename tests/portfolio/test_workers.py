import os
import signal
import socket
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.forecasting.baselines import WEEK_MEAN
from hems_forecast.portfolio.reading import parquet_plan
from hems_forecast.portfolio.reading.meters import MeterFiles
from hems_forecast.portfolio.reading.parquet_part import ParquetPart
from hems_forecast.portfolio.run import open_portfolio
from hems_forecast.portfolio.workers import Workers
from hems_forecast.sources.files.settings import ReadSettings
from tests.portfolio.crowd import QUICK, crowd, forecast, numbers, write_readings


@pytest.fixture(scope="module")
def alone():
    homes, site, _ = crowd(400, 10)
    return homes, site, numbers(forecast(homes, site)[0][0])


def test_several_processes_give_the_single_process_result(alone):
    homes, site, expected = alone
    np.testing.assert_array_equal(numbers(forecast(homes, site, jobs=2)[0][0]), expected)


def test_a_process_that_dies_is_explained():
    with pytest.raises(HemsError, match="lower --jobs"), Workers(jobs=2) as workers:
        list(workers.map(os._exit, [1, 1]))


def test_dask_gives_it_too_though_a_worker_is_killed_in_the_middle_of_a_part(
    alone, tmp_path, tmp_path_factory, monkeypatch
):
    distributed = pytest.importorskip("distributed")

    @dataclass
    class DiesOnce:
        marker: Path
        name: str = "dies-once"

        def forecast(self, past, hours):
            with suppress(FileExistsError):
                self.marker.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            return WEEK_MEAN.forecast(past, hours)

    homes, site, _ = alone
    monkeypatch.setattr(parquet_plan, "FEWEST_ROWS", 1)
    monkeypatch.setattr(parquet_plan, "ROWS_IN_A_PART", 1)
    for first in range(0, len(homes), 100):
        write_readings(homes[first : first + 100], tmp_path / f"{first}.parquet")

    def run(**settings):
        with open_portfolio(
            MeterFiles(tmp_path, ReadSettings()), site, None, replace(QUICK, **settings)
        ) as own:
            assert [type(part) for part, _ in own.meters.parts(())] == [ParquetPart] * 4
            return numbers(own.forecast()[0])

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        marker = tmp_path_factory.mktemp("marker") / "killed"
        found = run(model=DiesOnce(marker), scheduler=cluster.scheduler_address)
    assert marker.exists()
    np.testing.assert_array_equal(found, run())


def workers_of(process):
    return [child for child in process.children(recursive=True) if "LokyProcess" in " ".join(child.cmdline())]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_worker_and_no_readings(alone, tmp_path, number):
    psutil = pytest.importorskip("psutil")
    scratch, out = tmp_path / "scratch", tmp_path / "out"
    for folder in (scratch, out):
        folder.mkdir()
    readings = write_readings(alone[0], tmp_path / "readings.parquet")
    command = [sys.executable, "-m", "hems_forecast", "portfolio", "forecast", readings, "--jobs", "2"]
    with psutil.Popen([*command, "--out", out / "f.csv"], env=os.environ | {"TMPDIR": str(scratch)}) as run:
        while len(workers_of(run)) < 2:
            assert run.poll() is None
            time.sleep(0.05)
        children = run.children(recursive=True)
        run.send_signal(number)
        code = run.wait(60)
    assert code == (128 + number if number == signal.SIGTERM else -number)
    left = psutil.wait_procs(children, timeout=0)[1]
    while left := [child for child in left if is_at_work(psutil, child)]:  # The test's timeout bounds this.
        time.sleep(0.05)
    kept = [path for path in scratch.rglob("*") if path.name != ".ses"]  # ONNX Runtime writes that id.
    assert [path for path in kept if path.is_file() or number == signal.SIGTERM] == []
    assert list(out.iterdir()) == []


def is_at_work(psutil, process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("hems_forecast.portfolio.workers._CONNECT_SECONDS", 0.3)
    homes, site, _ = crowd(2, 8)
    with socket.socket() as deaf, pytest.raises(InputError, match="No Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        forecast(homes, site, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
