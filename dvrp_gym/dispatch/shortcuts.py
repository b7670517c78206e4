"""Quicker compilation and quicker code, through names that are private to numba.

pyproject.toml limits numba to the versions on which a test has pinned those names.
"""

import copy
from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
"""numba's runtime is off: kernels allocate nothing, and counting references doubles their time."""


class _PartLibrary(JITCodeLibrary):
    """The code of a kernel that only other kernels call. Each caller gets a copy of its IR.

    These methods skip work that is done again for the caller.
    """

    def _finalize_final_module(self) -> None:
        """Make no machine code. It would never run."""
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """A code generator that skips writing an address, since there is no machine code."""
        codegen = copy.copy(super().codegen)
        codegen.set_env = lambda *_: None
        return codegen


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def part(function: Callable[..., Any], pasted: bool, options: dict[str, Any]) -> Any:
    """numba's dispatcher for a function that only other kernels call."""
    if numba.config.DISABLE_JIT:  # entry_point says what is wrong
        return function
    dispatcher = numba.njit(
        no_cpython_wrapper=True, forceinline=pasted, pipeline_class=_PartCompiler, **options
    )(function)
    template_for = dispatcher.get_call_template

    def whatever_the_constants(kinds: Any, keywords: Any) -> Any:
        """Treat constants as plain types, or numba compiles the function for each constant."""
        return template_for(tuple(map(numba.types.unliteral, kinds)), keywords)

    dispatcher.get_call_template = whatever_the_constants
    return dispatcher
