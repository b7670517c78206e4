"""How the kernels are compiled, or loaded from the disk."""

import gc
import hashlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dvrp_gym.dispatch import disk_cache
from dvrp_gym.dispatch.compiler_thread import in_compiler_thread
from dvrp_gym.dispatch.notice import Announcer, announce
from dvrp_gym.errors import SettingsError

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: reordered or fused arithmetic would let a seed give another day on another CPU.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
try:
    from dvrp_gym.dispatch import shortcuts
except ImportError as error:
    HAS_SHORTCUTS = False
    warnings.warn(
        f"dvrp-gym cannot use its shortcuts with numba {numba.__version__} ({error}). Days give "
        "the same results, but take many times as long. Install numba 0.68 to restore the speed.",
        stacklevel=1,
    )
else:
    HAS_SHORTCUTS = True
    _OPTIONS |= shortcuts.OPTIONS

_compiled: dict[str, tuple[Any, Any]] = {}  # the dispatcher keeps its machine code alive


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _part(function, pasted=False)


def inline(function: F) -> F:
    """Compile a kernel that is inlined into its callers."""
    return _part(function, pasted=True)


def _part(function: F, *, pasted: bool) -> F:
    if numba.config.DISABLE_JIT:  # entry_point says what is wrong
        return function
    if HAS_SHORTCUTS:
        return cast(F, shortcuts.part(function, pasted, _OPTIONS))
    return cast(F, numba.njit(**_OPTIONS)(function))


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
                "The route search must be compiled to run. Unset NUMBA_DISABLE_JIT."
            )
        named = FunctionType(function.__code__, function.__globals__, function.__name__)
        named.__qualname__ = f"{name}_{_source_digest()}"
        signature = tuple(map(numba.typeof, example()))
        with _no_garbage_collection():
            _compiled[name] = in_compiler_thread(partial(_load_or_compile, named, signature))
    return cast(F, _compiled[name][0])


def _load_or_compile(function: FunctionType, signature: tuple[Any, ...]) -> tuple[Any, Any]:
    """Return the machine code and numba's dispatcher. If the disk fails, do without the cache."""
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return _compile_without_cache(function, signature)
    folder = Path(dispatcher.stats.cache_path)
    with suppress(OSError):
        disk_cache.discard_damaged(folder, function.__qualname__)
        with event.install_listener("numba:compile", Announcer(dispatcher, folder)):
            dispatcher.compile(signature)
        if dispatcher.stats.cache_misses:
            disk_cache.seal(folder, function.__qualname__)
    if not dispatcher.signatures:  # the cache could not be read, or cleared
        return _compile_without_cache(function, signature)
    return dispatcher.compile(signature), dispatcher


def _compile_without_cache(function: FunctionType, signature: tuple[Any, ...]) -> tuple[Any, Any]:
    announce(None)
    dispatcher = numba.njit(**_OPTIONS)(function)
    return dispatcher.compile(signature), dispatcher


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would rescan the compiler's millions of objects."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]
