"""Compiling in a thread, so that Ctrl-C ends the wait at once.

In the main thread, the compiler would hold Ctrl-C up during its calls to LLVM, or lose it in a
callback. After Ctrl-C the thread runs on, and fills the cache unless the process ends first.
"""

import atexit
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from llvmlite.binding import ffi

from dvrp_gym.interrupts import POLL_SECONDS, stop_if_interrupted

Result = TypeVar("Result")


def in_compiler_thread(work: Callable[[], Result]) -> Result:
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
        while not wait([outcome], POLL_SECONDS).done:
            stop_if_interrupted()
    except BaseException:
        if thread.is_alive():
            atexit.register(_keep_out_of_llvm, thread)
            if hasattr(os, "register_at_fork"):  # a child would wait for the compiler's locks
                os.register_at_fork(before=thread.join)
        raise
    thread.join()
    return outcome.result()


def _keep_out_of_llvm(thread: threading.Thread) -> None:
    """Take llvmlite's private lock at exit, since LLVM crashes if the process ends in a call."""
    if not thread.is_alive():
        return
    lock = getattr(ffi.lib, "_lock", None)
    if lock is None:
        thread.join()
    else:
        lock.__enter__()
