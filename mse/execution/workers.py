"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import joblib
import psutil

from mse.errors import InputError
from mse.execution.fingerprint import code_hash
from mse.execution.tasks import Arrays, Block, Task, perform
from mse.memory import collect_garbage_rarely

Results = Generator[dict[Block, Arrays], None, None]

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.25
# Tasks handed out for each thread of a cluster, so that results never pile up.
_QUEUED = 3


def _start_worker(parent: int) -> None:
    """It exits when its parent has gone. A parent that is killed cannot tell it to."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    collect_garbage_rarely()
    threading.Thread(target=watch, daemon=True).start()


def on_cores(tasks: Iterable[Task], workers: int) -> Results:
    parallel = joblib.Parallel(
        workers,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        with warnings.catch_warnings():
            # On a stop, joblib warns of the tasks that it drops.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            yield from parallel(joblib.delayed(perform)(task) for task in tasks)
    except BrokenExecutor:
        raise OSError("A worker process died, perhaps because memory ran out.") from None


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """The user's own client, left open, or a new one for an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "fishery-mse[dask]"') from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        yield client


def threads_of(client: Any) -> int:
    """The cluster's threads, but at least 2, since a batch system's workers may not have started yet."""
    return max(2, sum(client.nthreads().values()))


def on_cluster(tasks: Iterable[Task], client: Any) -> Results:
    """Tasks carry all their data and results come back by the network, so no file is shared."""
    from distributed import KilledWorker, as_completed

    waiting, running, pending = iter(tasks), set[Any](), as_completed(loop=client.loop)
    try:
        while True:
            for task in islice(waiting, max(0, _QUEUED * threads_of(client) - len(running))):
                running.add(future := client.submit(_perform_with_same_code, task, code_hash(), pure=False))
                pending.add(future)
            if not running:
                return
            running.remove(future := next(pending))
            # Dask turns a named tuple into a plain one.
            yield {Block(*block): arrays for block, arrays in future.result().items()}
    except (KilledWorker, CancelledError) as error:
        raise OSError(f"The cluster gave up on a block ({type(error).__name__}).") from None
    finally:
        for future in running:
            future.release()


def _perform_with_same_code(task: Task, code: str) -> dict[Block, Arrays]:
    if code != code_hash():
        raise InputError("A Dask worker has another version of fishery-mse. Install the same one everywhere.")
    return perform(task)
