"""Other processes to work on: local ones, or those of a Dask cluster."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, wait
from typing import Any, Self

import loky

from dvrp_agents.plumbing.extras import require
from dvrp_agents.plumbing.interrupts import POLL_SECONDS, deaf_children, stop_if_interrupted
from dvrp_gym.errors import InputError, check_count

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_QUEUED_PER_WORKER = 8


class WorkLost(Exception):
    """A worker died, or could not begin. ``items`` is the work that was under way, in order."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items


def count_jobs(jobs: int | None) -> int:
    """Return the number of processes: all cores by default, and one inside a daemonic process."""
    jobs = loky.cpu_count() if jobs is None else check_count("jobs", jobs, most=1024)
    return 1 if multiprocessing.current_process().daemon else jobs


class Workers:
    """One call's executor. It starts when needed, and ends with the block and its state."""

    def __init__(self, jobs: int | None = None, cluster: str | None = None) -> None:
        if jobs is not None and cluster is not None:
            raise InputError("A `cluster` has workers of its own, so leave out `jobs`.")
        self.jobs, self.cluster = count_jobs(jobs), cluster
        self.are_other_processes = cluster is not None or self.jobs > 1
        self._executor: Any = None
        self._client: Any = None
        self._size = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: Any) -> None:
        self._stop(kill=kind is not None)

    def map(self, function: Callable[..., Any], items: Iterable[Any], most: int) -> Generator:
        """Yield the results in order. No more than ``most`` local workers are started."""
        self._start(min(self.jobs, most))
        items = iter(items)
        running: deque[tuple[Any, Future[Any]]] = deque()
        try:
            while True:
                size = sum(self._client.nthreads().values()) if self._client else self._size
                room = _QUEUED_PER_WORKER * max(size, 1) - len(running)
                for item in itertools.islice(items, max(room, 0)):
                    with deaf_children():
                        running.append((item, self._executor.submit(function, item)))
                if not running:
                    return
                _, first = running[0]
                if wait([first], timeout=POLL_SECONDS).done:
                    if first.exception() is not None:
                        raise WorkLost([item for item, _ in running]) from first.exception()
                    yield running.popleft()[1].result()
                stop_if_interrupted()
        except BaseException as error:
            self._stop(kill=True)
            if isinstance(error, loky.BrokenProcessPool):
                raise WorkLost([item for item, _ in running]) from error
            raise

    def _start(self, size: int) -> None:
        if self.cluster is not None and self._client is None:
            self._client = _connect(self.cluster)
            self._executor = self._client.get_executor(pure=False)
        elif self.cluster is None and size > self._size:
            self._stop(kill=False)
            defaults = dict.fromkeys(_THREAD_LIMITS, str(max(loky.cpu_count() // size, 1)))
            defaults["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # importing torch is not a leak
            variables = {name: os.environ.get(name, value) for name, value in defaults.items()}
            self._size = size
            self._executor = loky.ProcessPoolExecutor(  # its reusable pool may be the user's
                size, initializer=_follow_parent, initargs=(os.getpid(),), env=variables
            )

    def _stop(self, kill: bool) -> None:
        if self._client is not None:
            self._executor.shutdown(wait=False)
            self._client.close()
        elif self._executor is not None:
            self._executor.shutdown(kill_workers=kill)
        self._executor, self._client, self._size = None, None, 0


def _connect(address: str) -> Any:
    require("cluster", "--cluster")
    from distributed import Client

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
    if not client.nthreads():
        print("Waiting for the cluster's first worker.", file=sys.stderr)
    return client


def _follow_parent(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and exit when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
