"""How the kernels are compiled, or loaded from the disk."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

from dvrp_gym.dispatch import shortcuts
from dvrp_gym.errors import SettingsError

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: reordered or fused arithmetic would let a seed give another day on another CPU.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **shortcuts.OPTIONS}
_compiled: dict[str, tuple[Any, Any]] = {}  # numba's dispatcher keeps its machine code alive


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, shortcuts.part(function, pasted=False, options=_OPTIONS))


def inline(function: F) -> F:
    """Compile a kernel that is inlined into its callers."""
    return cast(F, shortcuts.part(function, pasted=True, options=_OPTIONS))


def entry_point(function: F, example: tuple[Any, ...], variant: str = "") -> F:
    """Compile a function for Python to call, or load it from numba's cache.

    The result takes arguments of the types in ``example`` and does not check them, which saves
    most of a short call's time. numba checks only the function's own file for changes, so the
    cache's name holds a digest of every kernel file. Each ``variant`` may have other types.
    """
    name = function.__name__ + variant
    if name not in _compiled:
        if numba.config.DISABLE_JIT:
            raise SettingsError("The route search must be compiled. Unset NUMBA_DISABLE_JIT.")
        named = FunctionType(function.__code__, function.__globals__, name)
        named.__qualname__ = f"{name}_{_source_digest()}"
        dispatcher = numba.njit(cache=True, **_OPTIONS)(named)
        if not any(Path(dispatcher.stats.cache_path).glob(f"*.{named.__qualname__}-*")):
            _announce()
        _compiled[name] = dispatcher.compile(tuple(map(numba.typeof, example))), dispatcher
    compiled: F = _compiled[name][0]
    return compiled


@cache
def _announce() -> None:
    if multiprocessing.parent_process() is None:
        print("dvrp-gym: compiling the route search, once. This takes a while.", file=sys.stderr)


@cache
def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]
