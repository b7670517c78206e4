"""How the kernels are compiled and cached on disk."""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dvrp_gym.errors import SettingsError

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: reordered or fused arithmetic would let a seed give another day on another CPU.
# No runtime (_nrt): the kernels allocate nothing, and counting references doubles their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiled: dict[str, tuple[Any, Any]] = {}  # the dispatcher keeps its machine code alive


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A kernel that is pasted into its callers."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: F, example: Callable[[], tuple[Any, ...]]) -> F:
    """Compile a function for Python to call, with a disk cache if any folder is writable.

    The result takes arguments of the types in ``example()`` and does not check them, which saves
    most of a short call's time.

    numba checks only the function's own file for changes, so the cache's name holds a digest of
    every kernel file. Each cache has one entry, so workers that start together can only overwrite
    it with its equal.
    """
    name = function.__name__
    if name not in _compiled:
        if numba.config.DISABLE_JIT:
            raise SettingsError(
                "NUMBA_DISABLE_JIT is set, and the route search only runs compiled. Unset it."
            )
        named = FunctionType(function.__code__, function.__globals__, function.__name__)
        named.__qualname__ = f"{name}_{_source_digest()}"
        dispatcher = numba.njit(**_OPTIONS)(named)
        with contextlib.suppress(RuntimeError):  # nowhere to write: compile in each process
            dispatcher.enable_caching()
        _compiled[name] = dispatcher.compile(tuple(map(numba.typeof, example()))), dispatcher
    return cast(F, _compiled[name][0])


@cache
def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


class _Announcer(event.Listener):
    """Explains the pause, once. numba sends no compile event when it loads from its cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith(__package__):
            self.announced = True
            print(
                "dvrp-gym: compiling the route search. This takes some seconds and is cached.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
