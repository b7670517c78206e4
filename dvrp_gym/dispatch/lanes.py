"""A numba type for eight floats that are computed together, one to a *lane*.

Routes are too short for the compiler to vectorise loops over them, so the kernels say it outright.
``+``, ``-``, ``*``, ``larger`` and ``smaller`` take lanes, floats or one of each, which lets one
formula serve both. LLVM maps the type onto whatever vector unit the CPU has.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
Lanes: TypeAlias = Any
Number: TypeAlias = Any
"""A float, or lanes of them."""

_INT, _INDEX = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="dvrp_gym.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if signature.return_type == _LANES:
                values = [_spread(builder, value) for value in values]
            return build(builder, *values)

        a, b = (kind if kind == _LANES else types.float64 for kind in (a, b))
        return (_LANES if _LANES in (a, b) else types.float64)(a, b), generate

    return intrinsic(typed)


def _define(operation: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    compute = _binary(build)

    @overload(operation, jit_options={"forceinline": True})
    def _(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return compute(a, b)

        return implementation if _LANES in (a, b) else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)

# One instruction each, unlike max and min, which look out for NaN.
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` in lanes. Its rounding depends on the CPU, so it serves bounds alone."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return builder.call(function, [_spread(builder, value) for value in values])

    return _LANES(a, b, c), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Indices count elements of the flattened array, and are not checked."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """Put the same float in every lane."""
    return _LANES(types.float64), lambda _, builder, __, values: _spread(builder, values[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """``array.flat[start : start + WIDTH]``"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """``array.flat[start : start + WIDTH] = lanes``"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.intp, _LANES), generate


def _lanes_of(builder: Any, indices: Any) -> list[Any]:
    """Each lane's value, or the one float's, as an index."""
    if indices.type != _VECTOR:
        return [builder.fptosi(indices, _INDEX)]
    whole = builder.fptosi(indices, ir.VectorType(_INT, WIDTH))
    # Through memory, which keeps the vector unit free. Atomic, or LLVM would undo that.
    builder.store(whole, slot := cgutils.alloca_once(builder, whole.type))
    places = (
        builder.gep(builder.bitcast(slot, _INT.as_pointer()), [_INT(n)]) for n in range(WIDTH)
    )
    return [builder.zext(builder.load_atomic(at, "monotonic", 4), _INDEX) for at in places]


def _pick(builder: Any, one: Any, other: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(one, other, ir.VectorType(_INT, len(chosen))(chosen))


@intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """``array.flat[int(index)]`` for the index in each lane, or for one float."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _VECTOR(ir.Undefined)
        for lane, index in enumerate(_lanes_of(builder, values[1])):
            value = builder.load(_address(context, builder, array, values[0], index))
            result = builder.insert_element(result, value, _INT(lane))
        return result if indices == _LANES else value

    return indices(array, indices), generate


@intrinsic
def gather_four(_: Any, array: Any, rows: Any) -> Any:
    """The four columns of ``array.reshape(-1, 4)[int(row)]``. It costs little more than one."""
    row_type = ir.VectorType(ir.DoubleType(), 4).as_pointer()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.bitcast(_address(context, builder, array, values[0], _INDEX(0)), row_type)
        found = [
            builder.load(builder.gep(start, [n]), align=8) for n in _lanes_of(builder, values[1])
        ]
        if rows != _LANES:
            columns = [builder.extract_element(found[0], _INT(column)) for column in range(4)]
        else:  # a transposition: rows side by side, then pairs of columns, then columns
            r02, r13, r46, r57 = (
                _pick(builder, found[n], found[n + 2], range(8)) for n in (0, 1, 4, 5)
            )
            columns = [None] * 4
            for odd in (0, 1):
                order = [lane + odd + 8 * side for lane in (0, 2, 4, 6) for side in (0, 1)]
                low, high = _pick(builder, r02, r13, order), _pick(builder, r46, r57, order)
                for far in (0, 2):
                    order = [lane + far + side for lane in (0, 4, 8, 12) for side in (0, 1)]
                    columns[odd + far] = _pick(builder, low, high, order)
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(rows, 4)(array, rows), generate


@intrinsic
def below(_: Any, lanes: Any, limit: Any) -> Any:
    """An integer with a bit set for each lane that is below the limit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered("<", values[0], _spread(builder, values[1]))
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), _INDEX)

    return types.int64(_LANES, types.float64), generate


@intrinsic
def seldom(_: Any, count: Any) -> Any:
    """``count != 0``, with the registers and the straight path kept for when it is false."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flag = ir.IntType(1)
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [flag], ir.FunctionType(flag, [flag] * 2)
        )
        return builder.call(expect, [builder.icmp_signed("!=", values[0], _INDEX(0)), flag(0)])

    return types.boolean(types.int64), generate
