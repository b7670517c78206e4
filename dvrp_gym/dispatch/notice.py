"""The notice that the search is being compiled."""

import multiprocessing
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event


class Announcer(event.Listener):
    """Announces when one function is compiled. numba sends no event when it loads its cache."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self._dispatcher, self._folder = dispatcher, folder

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher:
            announce(self._folder)

    def on_end(self, ended: Any) -> None:
        """Do nothing when the compilation ends."""


_announced = False


def announce(folder: Path | None) -> None:
    """Explain the pause, once for a program and all its workers."""
    global _announced
    if _announced:
        return
    _announced = True
    if not _is_first_to_compile(folder):
        return
    outlook = "The result is cached for later runs."
    if folder is None:
        outlook = "To cache the result for later runs, set NUMBA_CACHE_DIR to a writable folder."
    with suppress(OSError):  # standard error may go to the same full disk
        print(
            f"dvrp-gym: compiling the route search, which takes some seconds. {outlook}",
            file=sys.stderr,
            flush=True,
        )


def _is_first_to_compile(folder: Path | None) -> bool:
    """Whether this process is its program's first to compile, judged by a mark in the folder."""
    parent = multiprocessing.parent_process()
    if folder is not None:
        program = os.getpid() if parent is None else parent.pid
        try:
            (folder / f"compiled-for-{program}").touch(exist_ok=False)
            return True
        except FileExistsError:
            return False
        except OSError:
            pass
    return parent is None
