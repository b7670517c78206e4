"""How the kernels are compiled and cached on disk."""

import contextlib
import copy
import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from dvrp_gym.errors import SettingsError

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: reordered or fused arithmetic would let a seed give another day on another CPU.
# No runtime (_nrt): the kernels allocate nothing, and counting references doubles their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiled: dict[str, tuple[Any, Any]] = {}  # the dispatcher keeps its machine code alive


class _PartLibrary(JITCodeLibrary):
    """The code of a kernel that only other kernels call. Each caller gets a copy of its IR.

    These methods skip work that is done again for the caller. They are private to numba: should
    it rename one, compiling is only slower.
    """

    def _finalize_final_module(self) -> None:
        """Make no machine code. It would never run."""
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba asks it to write an address into the machine code, of which there is none."""
        codegen = copy.copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _part(function: F, *, pasted: bool) -> F:
    if numba.config.DISABLE_JIT:  # entry_point says what is wrong
        return function
    dispatcher = numba.njit(
        no_cpython_wrapper=True, forceinline=pasted, pipeline_class=_PartCompiler, **_OPTIONS
    )(function)
    template_for = dispatcher.get_call_template

    def whatever_the_constants(kinds: Any, keywords: Any) -> Any:
        """numba would compile the function again for each constant that it is called with."""
        return template_for(tuple(map(numba.types.unliteral, kinds)), keywords)

    dispatcher.get_call_template = whatever_the_constants
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _part(function, pasted=False)


def inline(function: F) -> F:
    """A kernel that is pasted into its callers."""
    return _part(function, pasted=True)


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
        with _no_garbage_collection():
            _compiled[name] = dispatcher.compile(tuple(map(numba.typeof, example()))), dispatcher
    return cast(F, _compiled[name][0])


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would scan again and again."""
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
