"""Local worker processes."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, Self

import loky

from dvrp_gym.errors import check_count
from dvrp_gym.interrupts import POLL_SECONDS, deaf_children, stop_if_interrupted

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class TasksLost(Exception):
    """A worker died. ``tasks`` lists the unfinished tasks, in the order of their submission."""

    def __init__(self, tasks: list[Any]) -> None:
        self.tasks = tasks


def count_jobs(jobs: int | None) -> int:
    """Return the number of processes: all cores by default, and one inside a daemonic process."""
    jobs = loky.cpu_count() if jobs is None else check_count("jobs", jobs, most=1024)
    return 1 if multiprocessing.current_process().daemon else jobs


class Workers:
    """The processes that play one call's days. They start when needed, and end with the block.

    They therefore have that call's working folder and environment variables, and no earlier state.
    """

    def __init__(self, jobs: int | None = None, cluster: str | None = None) -> None:
        self.jobs, self.cluster = count_jobs(jobs), cluster
        self._pool: Any = None
        self._size = 0

    @property
    def are_other_processes(self) -> bool:
        return bool(self.cluster) or self.jobs > 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: Any) -> None:
        self._stop(kill=kind is not None)

    def map(self, function: Callable[..., Any], tasks: Iterable[Any], most: int) -> Generator:
        """Yield the results as the tasks finish. ``most`` is an upper bound on their number."""
        if (size := min(self.jobs, most)) > self._size:
            self._start(size)
        tasks = iter(tasks)
        running: dict[Future[Any], Any] = {}
        try:
            while True:
                for task in itertools.islice(tasks, 2 * size - len(running)):
                    with deaf_children():
                        running[self._pool.submit(function, task)] = task
                if not running:
                    return
                finished, _ = wait(running, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED)
                for future in sorted(finished, key=lambda one: one.exception() is not None):
                    yield future.result()
                    del running[future]
                stop_if_interrupted()
        except BaseException as error:
            self._stop(kill=True)
            if isinstance(error, BrokenExecutor):
                raise TasksLost(list(running.values())) from None
            raise

    def _start(self, size: int) -> None:
        """Start a pool of our own. Asking for loky's reusable pool would shut down the user's."""
        self._stop(kill=False)
        defaults = dict.fromkeys(_THREAD_LIMITS, str(max(loky.cpu_count() // size, 1)))
        defaults["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # a policy that imports torch is not a leak
        variables = {name: os.environ.get(name, value) for name, value in defaults.items()}
        self._size = size
        self._pool = loky.ProcessPoolExecutor(
            size, initializer=_follow_parent, initargs=(os.getpid(),), env=variables
        )

    def _stop(self, kill: bool) -> None:
        pool, self._pool, self._size = self._pool, None, 0
        if pool is not None:
            pool.shutdown(kill_workers=kill)


def _follow_parent(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and exit when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
