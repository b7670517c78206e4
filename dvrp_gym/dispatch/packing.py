"""Handing many arguments to a kernel as one address.

numba passes every field of a tuple, and seven numbers for each array. A search's arguments come to
about 260 numbers, which a call has to copy, and which crowd the registers of the loop around it.
"""

from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Pack: TypeAlias = Any
"""The address of a search's problem, plan and workspace."""


@intrinsic
def packed(_: Any, values: Any) -> Any:
    """Copy a tuple to the stack, and return its address. That is valid until the caller returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = cgutils.alloca_once_value(builder, arguments[0])
        return builder.bitcast(address, context.get_value_type(signature.return_type))

    return types.CPointer(values)(values), generate


@intrinsic
def unpacked(_: Any, pack: Any) -> Any:
    """Return the tuple at an address. The compiler loads only the fields that are used."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(pack.dtype).as_pointer()
        return builder.load(builder.bitcast(arguments[0], kind))

    return pack.dtype(pack), generate
