"""Local worker processes."""

import os
import signal
import threading
import time

import joblib

from dvrp_gym.errors import check_count


def count_jobs(jobs: int | None) -> int:
    return joblib.cpu_count() if jobs is None else check_count("jobs", jobs, most=1024)


def follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=watch, daemon=True).start()
