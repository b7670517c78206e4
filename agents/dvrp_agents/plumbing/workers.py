"""Local worker processes."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import loky

from dvrp_gym.errors import check_count
from dvrp_gym.interrupts import POLL_SECONDS, deaf_children, stop_if_interrupted

Task = TypeVar("Task")
Result = TypeVar("Result")

_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class TasksLost(Exception):
    """A worker died. ``tasks`` were handed in, in this order, and did not finish."""

    def __init__(self, tasks: list[Any]) -> None:
        self.tasks = tasks


class _Pool(NamedTuple):
    executor: Any
    jobs: int
    variables: dict[str, str]


_idle: dict[int, _Pool] = {}
"""By process, since a forked child cannot use its parent's. loky's own reusable executor is left
to the user: asking for it with other arguments shuts theirs down."""


def count_jobs(jobs: int | None) -> int:
    """All cores by default. One inside a daemonic worker, which may not start processes."""
    jobs = loky.cpu_count() if jobs is None else check_count("jobs", jobs, most=1024)
    return 1 if multiprocessing.current_process().daemon else jobs


def map_unordered(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield results as they finish. Stopping early kills the workers; otherwise they are reused."""
    pool, tasks = _take_pool(jobs), iter(tasks)
    running: dict[Future[Result], Task] = {}
    try:
        while True:
            for task in itertools.islice(tasks, 2 * jobs - len(running)):
                running[_submit(pool, function, task)] = task
            if not running:
                break
            finished, _ = wait(running, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED)
            lost = {one for one in finished if isinstance(one.exception(), BrokenExecutor)}
            for future in finished - lost:
                del running[future]
                yield future.result()
            if lost:
                raise TasksLost(list(running.values()))
            stop_if_interrupted()
    except BaseException:
        pool.executor.shutdown(kill_workers=True)
        raise
    _idle[os.getpid()] = pool


def stop_idle_workers() -> None:
    if pool := _idle.pop(os.getpid(), None):
        pool.executor.shutdown(kill_workers=True)


def _submit(pool: _Pool, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """If a worker has died, the future says so."""
    try:
        with deaf_children():
            return pool.executor.submit(function, *arguments)
    except BrokenExecutor as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _take_pool(jobs: int) -> _Pool:
    defaults = dict.fromkeys(_THREAD_LIMITS, str(max(loky.cpu_count() // jobs, 1)))
    defaults["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # a policy that imports torch is not a leak
    variables = {name: os.environ.get(name, value) for name, value in defaults.items()}
    if pool := _idle.pop(os.getpid(), None):
        if (pool.jobs, pool.variables) == (jobs, variables):
            with suppress(BrokenExecutor):  # a worker was killed while it was idle
                _submit(pool, os.getpid).result()
                return pool
        pool.executor.shutdown(kill_workers=True)
    executor = loky.ProcessPoolExecutor(
        jobs,
        timeout=_IDLE_SECONDS,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        env=variables,
    )
    return _Pool(executor, jobs, variables)


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
