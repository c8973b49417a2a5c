import os
import signal
import socket
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.forecasting.baselines import WEEK_MEAN
from hems_forecast.portfolio.homes.workers import run_all
from tests.portfolio.crowd import crowd, forecast, numbers


@pytest.fixture(scope="module")
def alone():
    homes, site, _ = crowd(400, 10)
    return homes, site, numbers(forecast(homes, site)[0][0])


def test_several_processes_give_the_single_process_result(alone):
    homes, site, expected = alone
    np.testing.assert_array_equal(numbers(forecast(homes, site, jobs=2)[0][0]), expected)


def test_a_process_that_dies_is_explained():
    with pytest.raises(HemsError, match="lower --jobs"):
        list(run_all(os._exit, [1, 1], jobs=2, scheduler=None))


def test_dask_gives_it_too_though_a_worker_is_killed_in_the_middle_of_a_batch(alone, tmp_path):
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

    homes, site, expected = alone
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        [day], _ = forecast(
            homes, site, model=DiesOnce(tmp_path / "killed"), scheduler=cluster.scheduler_address
        )
    assert (tmp_path / "killed").exists()
    np.testing.assert_array_equal(numbers(day), expected)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("hems_forecast.portfolio.homes.workers._CONNECT_SECONDS", 0.3)
    homes, site, _ = crowd(2, 8)
    with socket.socket() as deaf, pytest.raises(InputError, match="No Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        forecast(homes, site, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
