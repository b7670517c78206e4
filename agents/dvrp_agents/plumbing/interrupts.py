"""Deferring Ctrl-C to a point where it is safe to stop.

Python raises ``KeyboardInterrupt`` at any line: halfway through a message to a worker, or in a
destructor, where it is lost. Long jobs defer the interrupt, and stop between their units of work.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker

POLL_SECONDS = 0.1
"""How long a wait lasts before it looks for Ctrl-C."""


class _Deferral:
    pressed = False

    def __call__(self, *_: object) -> None:
        if self.pressed:
            raise KeyboardInterrupt
        self.pressed = True


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Defer Ctrl-C until ``stop_if_interrupted`` or the block's end. A second Ctrl-C acts at once.

    A program that has its own handler keeps it.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, deferral := _Deferral())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if deferral.pressed:
        raise KeyboardInterrupt


def stop_if_interrupted() -> None:
    handler = signal.getsignal(signal.SIGINT)
    if isinstance(handler, _Deferral) and handler.pressed and _in_main_thread():
        raise KeyboardInterrupt


@contextmanager
def deaf_children() -> Iterator[None]:
    """Processes started in the block never get Ctrl-C, not even while they start up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
