"""Run batches in this process, across cores or on a Dask cluster; results come back in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from typing import TypeVar

from joblib import Parallel, delayed

from hems_forecast.core.errors import HemsError, InputError, require_extra

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_QUEUED_PER_THREAD = 2
_POLL_SECONDS = 5


def run_all(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], jobs: int, scheduler: str | None
) -> Iterator[_Result]:
    """Only a few tasks are in flight at a time, so memory does not grow with their number."""
    if scheduler:
        yield from _on_dask(work, tasks, scheduler)
    elif jobs == 1:
        yield from map(work, tasks)
    else:
        parallel = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
        try:
            yield from parallel(delayed(work)(task) for task in tasks)
        except BrokenExecutor as error:
            raise HemsError("A worker process was killed, perhaps for memory: lower --jobs.") from error


def _on_dask(work: Callable[[_Task], _Result], tasks: Iterable[_Task], address: str) -> Iterator[_Result]:
    require_extra("distributed", "cluster", "--scheduler")
    from distributed import Client, Future, KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: start it, or check the address."
        ) from error

    def threads() -> int:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise HemsError(f"The Dask scheduler at {address} has no worker: start one.") from error
        return sum(client.nthreads().values())

    def result_of(future: Future) -> _Result:
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                threads()

    # A task travels with its readings, so the scheduler can hand a dead worker's task to another.
    with client:
        flying: deque[Future] = deque()
        try:
            room = _QUEUED_PER_THREAD * threads()
            for task in tasks:
                flying.append(client.submit(work, task, pure=False))
                if len(flying) > room:
                    yield result_of(flying.popleft())
            yield from map(result_of, flying)
        except KilledWorker as error:
            raise HemsError("Dask workers keep dying on one batch: give them more memory.") from error
        except (CancelledError, ConnectionError, CommClosedError, ClosedClientError) as error:
            raise HemsError(
                f"The Dask scheduler at {address} went away: restart it and run again."
            ) from error
