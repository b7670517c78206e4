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

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: reordered or fused arithmetic would let a seed give another day on another CPU.
# No runtime (_nrt): the kernels allocate nothing, and counting references doubles their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A kernel that is pasted into its callers."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@cache
def entry_point(function: F, variant: int) -> F:
    """Compile a function for Python to call, with a disk cache if any folder is writable.

    numba checks only the function's own file for changes, so the cache's name holds a digest of
    every kernel file. It also holds ``variant``, which tells argument types apart: each cache
    then has one entry, and workers that start together can only overwrite it with its equal.
    """
    named = FunctionType(function.__code__, function.__globals__, function.__name__)
    named.__qualname__ = f"{function.__name__}_{variant}_{_source_digest()}"
    compiled = numba.njit(**_OPTIONS)(named)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile in each process
        compiled.enable_caching()
    return cast(F, compiled)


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
