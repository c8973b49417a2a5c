"""This module runs tasks in this process, across cores or on a Dask cluster, and gives results in order."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from hems_forecast.core.allocator import keep_freed_memory
from hems_forecast.core.errors import HemsError, InputError, require_extra

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_QUEUED_PER_WORKER = 2
_POLL_SECONDS = 5
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(ExitStack):
    """Processes start when they are first needed. Leaving the `with` block ends them and deletes their files.

    Without `jobs` there is one for each core, for work that is worth it.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        self._jobs, self._scheduler = jobs, scheduler

    def map(
        self, work: Callable[[_Task], _Result], tasks: Iterable[_Task], worth_processes: bool = True
    ) -> Iterator[_Result]:
        """Keep only a few tasks in flight at a time, so that memory does not grow with their number."""
        jobs = self._jobs or (cpu_count() if worth_processes else 1)
        if self._scheduler:
            yield from self._on_dask(work, tasks)
        elif jobs == 1:
            yield from map(work, tasks)
        else:
            try:
                submit = partial(self._pool.submit, _in_worker, work)
                yield from (future.result() for future in _ahead(map(submit, tasks), jobs))
            except BrokenExecutor as error:
                raise HemsError("A worker process was killed, perhaps for memory: lower --jobs.") from error

    def can_read(self, files: Sequence[Path]) -> bool:
        """Tell whether every worker sees these files as this process does."""
        if not self._scheduler:
            return True
        self._dask_threads()
        return all(own == _sizes(files) for own in self._client.run(_sizes, files).values())

    @cached_property
    def _pool(self) -> ProcessPoolExecutor:
        environment = {
            **_ONE_THREAD,
            "TMPDIR": self.enter_context(TemporaryDirectory(prefix="hems-portfolio-")),
        }
        pool = ProcessPoolExecutor(
            self._jobs or cpu_count(), initializer=_end_with, initargs=(os.getpid(),), env=environment
        )
        self.callback(pool.shutdown, wait=True, kill_workers=True)
        return pool

    @cached_property
    def _client(self) -> Any:
        require_extra("distributed", "cluster", "--scheduler")
        from distributed import Client

        try:
            return self.enter_context(Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._scheduler}: start it, or check the address."
            ) from error

    def _dask_threads(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise HemsError(f"The Dask scheduler at {self._scheduler} has no worker: start one.") from error
        return sum(self._client.nthreads().values())

    def _on_dask(self, work: Callable[[_Task], _Result], tasks: Iterable[_Task]) -> Iterator[_Result]:
        client = self._client
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        def result_of(future: Any) -> _Result:
            while True:
                try:
                    return future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    self._dask_threads()

        # A task holds all that it needs, so the scheduler can hand a dead worker's task to another.
        try:
            futures = (client.submit(partial(_in_worker, work, task), pure=False) for task in tasks)
            yield from map(result_of, _ahead(futures, self._dask_threads()))
        except KilledWorker as error:
            raise HemsError("Dask workers keep dying on one part: give them more memory.") from error
        except (CancelledError, ConnectionError, CommClosedError, ClosedClientError) as error:
            raise HemsError(
                f"The Dask scheduler at {self._scheduler} went away: restart it and run again."
            ) from error


def _in_worker(work: Callable[[_Task], _Result], task: _Task) -> _Result:
    keep_freed_memory()  # Dask sets its workers to do the opposite, which makes them far slower.
    return work(task)


def _ahead(futures: Iterable[_Result], workers: int) -> Iterator[_Result]:
    """Give each future once enough later ones have been submitted to keep the workers busy."""
    flying: deque[_Result] = deque()
    for future in futures:
        flying.append(future)
        if len(flying) > _QUEUED_PER_WORKER * workers:
            yield flying.popleft()
    yield from flying


def _sizes(files: Sequence[Path]) -> list[int | None]:
    return [file.stat().st_size if os.access(file, os.R_OK) else None for file in files]


def _end_with(parent: int) -> None:
    """Let a worker leave Ctrl-C to its parent, and end by itself if that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
