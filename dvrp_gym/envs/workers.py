"""The processes of a ``BundledVectorEnv``, which end together if one of them dies."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium
from gymnasium.vector import AsyncVectorEnv

from dvrp_gym.interrupts import POLL_SECONDS, stop_if_interrupted

_SIGKILL = 9  # Windows has no name for it


class WorkerDied(ChildProcessError):
    """A worker process is gone. ``what_happened`` is a sentence, without the advice."""

    def __init__(self, what_happened: str) -> None:
        super().__init__(what_happened)
        self.what_happened = what_happened

    def __str__(self) -> str:
        return (
            f"{self.what_happened} The other workers are stopped, and the days under way are lost. "
            "To resume, make a new vector environment, and go on from your last checkpoint."
        )


class _WatchedPipe:
    """A pipe that checks for Ctrl-C and dead workers while it waits for a slow worker.

    Waiting for all the pipes first would be simpler, but then no answer is read while another
    worker is still busy, which slows every step.
    """

    def __init__(self, pipe: Any, processes: Sequence[Any]) -> None:
        self._pipe, self._processes = pipe, processes

    def __getattr__(self, name: str) -> Any:
        return getattr(self._pipe, name)

    def recv(self) -> Any:
        while not self._pipe.poll(POLL_SECONDS):
            stop_if_interrupted()
            if not all(process.is_alive() for process in self._processes):
                raise EOFError
        return self._pipe.recv()


class Workers(AsyncVectorEnv):
    """The worker processes. ``BundledVectorEnv`` uses only ``call`` and ``close``."""

    parent_pipes: list[Any]

    def __init__(self, makers: Sequence[Callable[[], gymnasium.Env]], **keywords: Any) -> None:
        self.processes, self.parent_pipes = [], []
        start_method = multiprocessing.get_start_method(allow_none=True)
        try:
            with self._all_or_none():
                super().__init__(makers, **keywords)
        finally:
            if start_method is None:  # starting a process set it, but the choice is the user's
                multiprocessing.set_start_method(None, force=True)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        with self._all_or_none():
            self.call_async(name, *args, **kwargs)
            pipes = self.parent_pipes
            self.parent_pipes = [_WatchedPipe(pipe, self.processes) for pipe in pipes]
            try:
                return self.call_wait()
            finally:
                self.parent_pipes = pipes

    def close_extras(self, timeout: float | None = None, terminate: bool = False) -> None:
        try:
            super().close_extras(timeout, terminate)
        except (EOFError, ConnectionError):
            self._kill_all()

    @contextmanager
    def _all_or_none(self) -> Iterator[None]:
        """Kill all the workers if an exchange with one breaks off, since it cannot be resumed."""
        try:
            yield
        except (EOFError, ConnectionError) as error:
            if not self.processes:  # a maker raised the error in this process
                raise
            what_happened = self._cause_of_death()
            self._kill_all()
            raise WorkerDied(what_happened) from error
        except KeyboardInterrupt:
            self._kill_all()
            raise

    def _cause_of_death(self) -> str:
        status = None
        for process in self.processes:
            process.join(POLL_SECONDS)  # its pipe closes a moment before it ends
            if (status := process.exitcode) is not None:
                break
        if status is None:
            return "A worker process stopped answering."
        if status >= 0:
            return f"A worker process ended by itself, with exit status {status}."
        if -status == _SIGKILL:
            return "A worker process was killed, as happens when memory runs out."
        return f"A worker process was ended by signal {-status} ({signal.strsignal(-status)})."

    def _kill_all(self) -> None:
        self.closed = True
        for process in self.processes:
            if process.is_alive():
                process.kill()
                process.join()
        for pipe in self.parent_pipes:
            if pipe is not None:
                pipe.close()
