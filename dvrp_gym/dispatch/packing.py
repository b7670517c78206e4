"""Handing many arguments to a kernel as one address.

numba passes every field of a tuple, and seven numbers for each array. A search's arguments come to
about 300 numbers. From Python, each must be converted at every call. Between kernels, each must be
copied, and they crowd the registers of the loop around the call.
"""

from typing import Any, Self, TypeAlias

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox

from dvrp_gym.dispatch.compilation import entry_point, inline

Pack: TypeAlias = Any
"""The address of a tuple. A ``pack`` holds a search's problem, plan and workspace. What is
``given`` holds the problem alone."""
_WORDS = 256


class Packed(int):
    """A tuple that is converted once, for Python to hand to kernels as a ``Pack``."""

    values: tuple[Any, ...]
    _memory: np.ndarray

    def __new__(cls, values: tuple[Any, ...]) -> Self:
        memory = np.empty(_WORDS, np.int64)
        self = super().__new__(cls, memory.__array_interface__["data"][0])
        self.values, self._memory = values, memory  # the address is valid while both live
        entry_point(_write, (self, values), variant=type(values).__name__)(self, values)
        return self


class _PackType(types.Type):
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(name=f"dvrp_gym.Pack({content})")


register_model(_PackType)(models.OpaqueModel)


@typeof_impl.register(Packed)
def _type_of(pack: Packed, _: Any) -> _PackType:
    return _PackType(numba.typeof(pack.values))


@unbox(_PackType)
def _from_python(_: Any, pack: Any, conversion: Any) -> Any:
    return NativeValue(conversion.pyapi.long_as_voidptr(pack))


def _write(pack: Pack, values: tuple[Any, ...]) -> None:
    _store(pack, values)


@intrinsic
def _store(_: Any, pack: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, content = arguments
        assert context.get_abi_sizeof(content.type) <= 8 * _WORDS
        builder.store(content, builder.bitcast(address, content.type.as_pointer()))

    return types.void(pack, values), generate


@intrinsic
def packed(_: Any, values: Any) -> Any:
    """Copy a tuple to a kernel's stack. The address is valid until that kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return _PackType(values)(values), generate


@intrinsic
def unpacked(_: Any, pack: Any) -> Any:
    """Return the tuple at an address. The compiler loads only the fields that are used."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(pack.content).as_pointer()
        return builder.load(builder.bitcast(arguments[0], kind))

    return pack.content(pack), generate


@inline
def search_at(pack: Pack) -> tuple[Any, Any, Any]:
    """Return a search's problem, plan and workspace."""
    given, plan, scratch = unpacked(pack)
    return unpacked(given), plan, unpacked(scratch)
