"""A numba type for WIDTH floats that stay in vector registers, with arithmetic on it.

Loops over lanes would pass every partial sum through memory.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .registers import WIDTH

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="thiele_vector")


VECTOR = VectorType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _spread(builder: Any, value: Any) -> Any:
    """A float in every lane; a vector as it is."""
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *(_spread(builder, arg) for arg in args))


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda left, right: VECTOR if VECTOR in (left, right) else None)
    lower = _lowering(lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",)))
    for operands in ((VECTOR, VECTOR), (VECTOR, types.float64), (types.float64, VECTOR)):
        lower_builtin(symbol, *operands)(lower)


for _symbol, _instruction in {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    _define_operator(_symbol, _instruction)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(index, index.type(WIDTH))]), _DOUBLES.as_pointer())


def _calling(name: str, flags: tuple[str, ...] = ()) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values, fastmath=flags)

    return _lowering(emit)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector at `index` of a contiguous array of floats, counting in vectors."""
    return VECTOR(array, index), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(_spread(builder, args[2]), _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), lower


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    return VECTOR(value), _lowering(lambda builder, value: value)


@intrinsic
def if_below(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """A comparison with nan gives `otherwise`."""
    lower = _lowering(lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("<", a, b), x, y))
    return VECTOR(left, right, then, otherwise), lower


@intrinsic
def if_zero(typing: Any, value: Any, then: Any, otherwise: Any) -> Any:
    lower = _lowering(lambda builder, a, x, y: builder.select(builder.fcmp_ordered("==", a, _DOUBLES(None)), x, y))
    return VECTOR(value, then, otherwise), lower


@intrinsic
def if_nan(typing: Any, value: Any, then: Any, otherwise: Any) -> Any:
    lower = _lowering(lambda builder, a, x, y: builder.select(builder.fcmp_unordered("uno", a, a), x, y))
    return VECTOR(value, then, otherwise), lower


@intrinsic
def least(typing: Any, left: Any, right: Any) -> Any:
    """For values that are not nan."""
    return VECTOR(left, right), _calling("minnum", flags=("nnan",))


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    return VECTOR(value), _calling("fabs")


@intrinsic
def root(typing: Any, value: Any) -> Any:
    return VECTOR(value), _calling("sqrt")


@intrinsic
def as_exponent(typing: Any, value: Any) -> Any:
    """The float whose exponent field holds the lowest bits of `value`."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(value, _INTEGERS), _INTEGERS([52] * WIDTH)), _DOUBLES)

    return VECTOR(value), _lowering(emit)


@intrinsic
def whole_part(typing: Any, value: Any) -> Any:
    return VECTOR(value), _calling("floor")


@intrinsic
def lanes_below(typing: Any, left: Any, right: Any) -> Any:
    """An integer with a bit for each lane, which is set where `left < right`."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, right), _lowering(emit)


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The lowest lane whose bit is set."""
    return types.int64(bits), lambda context, builder, signature, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def call(typing: Any, address: Any, array: Any, index: Any) -> Any:
    """Call the machine code at `address` with the start of the array, and with its vector at `index`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, args[1]).data
        place = context.cast(builder, args[2], signature.args[2], types.intp)
        function = builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), [data.type] * 2).as_pointer())
        builder.call(function, [data, builder.gep(data, [builder.mul(place, place.type(WIDTH))])])
        return context.get_dummy_value()

    return types.none(address, array, index), lower


@intrinsic
def add_powers(typing: Any, array: Any, row: Any, amount: Any, x: Any) -> Any:
    """array[row] += amount * (1, x, x^2, x^3), in one vector, for a contiguous array of four columns."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        four = ir.VectorType(ir.DoubleType(), 4)

        def picked(value: Any, places: list[int]) -> Any:
            """The value where the place is 0, and 1 where it is 4."""
            first = builder.insert_element(four(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, four([1.0] * 4), ir.VectorType(ir.IntType(32), 4)(places))

        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        place = builder.gep(builder.bitcast(data, four.as_pointer()), [args[1]])
        powers = builder.fmul(picked(args[3], [4, 0, 4, 0]), picked(builder.fmul(args[3], args[3]), [4, 4, 0, 0]))
        added = builder.fmul(picked(args[2], [0, 0, 0, 0]), powers)
        builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)
        return context.get_dummy_value()

    return types.none(array, row, amount, x), lower
