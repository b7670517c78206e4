"""Local worker processes."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

import loky

from dvrp_agents.plumbing.interrupts import deaf_children, stop_if_interrupted
from dvrp_gym.errors import check_count

Task = TypeVar("Task")
Result = TypeVar("Result")

_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def count_jobs(jobs: int | None) -> int:
    """All cores by default. One inside a daemonic worker, which may not start processes."""
    jobs = loky.cpu_count() if jobs is None else check_count("jobs", jobs, most=1024)
    return 1 if multiprocessing.current_process().daemon else jobs


def map_unordered(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield results as they finish. Stopping early kills the workers; otherwise they are reused."""
    defaults = dict.fromkeys(_THREAD_LIMITS, str(max(loky.cpu_count() // jobs, 1)))
    defaults["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # a policy that imports torch is not a leak
    pool = loky.get_reusable_executor(
        jobs,
        timeout=_IDLE_SECONDS,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, value) for name, value in defaults.items()},
    )
    tasks = iter(tasks)
    running: set[Future[Result]] = set()
    try:
        while True:
            for task in itertools.islice(tasks, 2 * jobs - len(running)):
                with deaf_children():
                    running.add(pool.submit(function, task))
            if not running:
                return
            finished, running = wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
            stop_if_interrupted()
    finally:
        if running:
            pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
