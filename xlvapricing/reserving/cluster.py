"""Doing a run's tasks on Dask's workers. Nothing else in the package needs Dask."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.guarantees.tasks import Runner, Task
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.threads import thread_count
from xlvapricing.version import __version__

LOCAL = "local"
_LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15
POLL_SECONDS = 5.0
PATIENCE_SECONDS = 120.0
"""How long a run waits on a cluster that has no workers."""
_TASKS_PER_THREAD = 4
_ONE_THREAD = dict.fromkeys(("XLVA_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def _on_worker(task: Task, version: str) -> tuple[Any, list[str]]:
    if version != __version__:
        raise InputError(
            f"A worker has xlvapricing {__version__}, but this is {version}. Install the same on all."
        )
    with collect_notes() as notes:
        return task(), notes


def _installed_version() -> str:
    return __version__


def _wait_for_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The cluster has had no worker for {PATIENCE_SECONDS:g} seconds. Start some, with: "
            "dask worker ADDRESS"
        ) from None


def _result(client: Any, future: Any) -> Any:
    from distributed import KilledWorker

    while True:
        try:
            result, notes = future.result(timeout=POLL_SECONDS)
            break
        except TimeoutError:
            _wait_for_a_worker(client)
        except KilledWorker as error:
            raise InputError(
                "One part of the book stopped several workers in turn. They may be short of memory: "
                "give each 1 GB a thread."
            ) from error
    for text in notes:
        note(text)
    return result


def run_on(client: Any, tasks: Iterable[Task]) -> Iterator[Any]:
    """The tasks' results in order, with a few tasks for each thread under way at a time.

    A task carries its own policies and makes its own scenarios, so when a worker is lost the
    scheduler can give its tasks to another.
    """
    pending: deque[Any] = deque()
    window = 0
    for task in tasks:
        pending.append(client.submit(_on_worker, task, __version__, pure=False))
        if len(pending) > window:  # workers may have joined
            window = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        while len(pending) > window:
            yield _result(client, pending.popleft())
    while pending:
        yield _result(client, pending.popleft())


@contextmanager
def local_cluster(workers: int | None = None) -> Iterator[Any]:
    """Worker processes of one thread each, which only this machine can reach."""
    import dask
    from distributed import LocalCluster

    # Dask opens an HTTP port even with no dashboard, so that is left with nothing to serve.
    no_pages: dict[str, list[str]] = {
        f"distributed.{node}.http.routes": [] for node in ("scheduler", "worker")
    }
    with (
        dask.config.set(no_pages),
        LocalCluster(
            n_workers=workers or thread_count(),
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
            env=_ONE_THREAD,
        ) as cluster,
    ):
        yield cluster


@contextmanager
def connected(address: str, workers: int | None = None) -> Iterator[Runner]:
    """A runner on the scheduler at `address`, or on a new cluster here if that is `LOCAL`."""
    try:
        from distributed import Client
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError('A cluster needs Dask: pip install "xlvapricing[cluster]"') from None

    def run(client: Any, tasks: Iterable[Task]) -> Iterator[Any]:
        try:
            yield from run_on(client, tasks)
        except (OSError, FutureCancelledError) as error:
            raise InputError(f"The connection to the cluster at {address} was lost.") from error

    with ExitStack() as stack:
        is_local = address.lower() == LOCAL
        target = stack.enter_context(local_cluster(workers)) if is_local else address
        try:
            client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Give an address such as "
                f"tcp://HOST:8786, or {LOCAL}."
            ) from error
        stack.enter_context(client)
        _wait_for_a_worker(client)
        try:
            client.run(_installed_version)
        except ImportError as error:
            raise InputError(
                f"The cluster's workers need xlvapricing {__version__} installed: {error}."
            ) from error
        yield partial(run, client)
