"""Four complex numbers, or eight real ones, as one value in a kernel, held in vector registers.

Solving many small linear systems side by side needs vectors across the systems. LLVM does not find
them in loops so short, so this type states them. It supports +, - and *, and * by a float. In
memory an entry is `ENTRY` floats of a flat array: the real parts, then the imaginary parts.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from xlvapricing.numerics.jit import fused

LANES = 4
ENTRY = 2 * LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="xlvapricing.Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imaginary, 1)


def _spread(builder: Any, number: Any) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    start = builder.mul(arguments[1], arguments[1].type(ENTRY))
    offsets = (start, builder.add(start, start.type(LANES)))
    return [builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer()) for at in offsets]


@intrinsic
def load(_context: Any, array: Any, _entry: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments)
        return _join(builder, *(builder.load(at, align=8, typ=_VECTOR) for at in pointers))

    return _lanes(array, types.int64), generate


@intrinsic
def store(_context: Any, array: Any, _entry: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments)
        for part, at in zip(_parts(builder, arguments[2]), pointers, strict=True):
            builder.store(part, at, align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), generate


@intrinsic
def constant(_context: Any, _number: Any) -> Any:
    """The same real number in every lane."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _join(builder, _spread(builder, arguments[0]), _VECTOR([0.0] * LANES))

    return _lanes(types.float64), generate


@intrinsic
def reciprocal(_context: Any, _value: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        real, imaginary = _parts(builder, arguments[0])
        norm = builder.fadd(builder.fmul(real, real), builder.fmul(imaginary, imaginary))
        scale = builder.fdiv(_VECTOR([1.0] * LANES), norm)
        return _join(
            builder, builder.fmul(real, scale), builder.fmul(builder.fneg(imaginary), scale)
        )

    return _lanes(_lanes), generate


@intrinsic
def less_product(_context: Any, _value: Any, _left: Any, _right: Any) -> Any:
    """value - left * right, as four fused operations."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (real, imaginary), (a, b), (c, d) = (_parts(builder, each) for each in arguments)
        minus_a, minus_b = builder.fneg(a), builder.fneg(b)
        real = fused(builder, b, d, fused(builder, minus_a, c, real))
        imaginary = fused(builder, minus_b, c, fused(builder, minus_a, d, imaginary))
        return _join(builder, real, imaginary)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def weighted_square(
    _context: Any, table: Any, _start: Any, _stride: Any, weights: Any, _across: Any
) -> Any:
    """The sum over a 4 by 4 square of a flat table, weighted by row and by column: a bicubic lookup."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, stride, down, across = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        total = _VECTOR([0.0] * LANES)
        for row in range(LANES):
            pointer = builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())
            weight = _spread(builder, builder.extract_value(down, row))
            term = builder.fmul(builder.load(pointer, align=8, typ=_VECTOR), weight)
            total, at = builder.fadd(total, term), builder.add(at, stride)
        result = ir.DoubleType()(0.0)
        for lane in range(LANES):
            value = builder.extract_element(total, ir.IntType(32)(lane))
            term = builder.fmul(value, builder.extract_value(across, lane))
            result = builder.fadd(result, term)
        return result

    return types.float64(table, types.int64, types.int64, weights, weights), generate


@intrinsic
def times(_context: Any, _left: Any, _right: Any) -> Any:
    """The product of the two as `ENTRY` real numbers each."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(_parts(builder, arguments[0]), _parts(builder, arguments[1]), strict=True)
        return _join(builder, *(builder.fmul(*two) for two in pairs))

    return _lanes(_lanes, _lanes), generate


@intrinsic
def plus_scaled(_context: Any, _value: Any, _other: Any, _factor: Any) -> Any:
    """value + other * factor, fused."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        factor = _spread(builder, arguments[2])
        pairs = zip(_parts(builder, arguments[0]), _parts(builder, arguments[1]), strict=True)
        return _join(builder, *(fused(builder, other, factor, value) for value, other in pairs))

    return _lanes(_lanes, _lanes, types.float64), generate


@intrinsic
def filled(_context: Any, _number: Any) -> Any:
    """That number, `ENTRY` times."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _join(builder, *[_spread(builder, arguments[0])] * 2)

    return _lanes(types.float64), generate


@intrinsic
def over(_context: Any, _left: Any, _right: Any) -> Any:
    """The quotient of the two as `ENTRY` real numbers each."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(_parts(builder, arguments[0]), _parts(builder, arguments[1]), strict=True)
        return _join(builder, *(builder.fdiv(*two) for two in pairs))

    return _lanes(_lanes, _lanes), generate


@intrinsic
def times_plus(_context: Any, _left: Any, _right: Any, _number: Any) -> Any:
    """`times`, plus a number, fused: a step of Horner's rule."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        number = _spread(builder, arguments[2])
        pairs = zip(_parts(builder, arguments[0]), _parts(builder, arguments[1]), strict=True)
        return _join(builder, *(fused(builder, *two, number) for two in pairs))

    return _lanes(_lanes, _lanes, types.float64), generate


@intrinsic
def if_above(_context: Any, _left: Any, _right: Any, _then: Any, _otherwise: Any) -> Any:
    """For each of the `ENTRY` real numbers: `then` if left > right, else `otherwise`."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        fours = zip(*(_parts(builder, each) for each in arguments), strict=True)
        return _join(
            builder,
            *(builder.select(builder.fcmp_ordered(">", a, b), c, d) for a, b, c, d in fours),
        )

    return _lanes(_lanes, _lanes, _lanes, _lanes), generate


def _declare(operation: Callable[[Any, Any], Any], *right_types: Any) -> None:
    @type_callable(operation)
    def _typing(_context: Any) -> Any:
        return lambda left, right: _lanes if left == _lanes and right in right_types else None


def _define_partwise(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    _declare(operation, _lanes)

    @lower_builtin(operation, _lanes, _lanes)
    def _generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(_parts(builder, arguments[0]), _parts(builder, arguments[1]), strict=True)
        return _join(builder, *(getattr(builder, instruction)(*two) for two in pairs))


_define_partwise(operator.add, "fadd")
_define_partwise(operator.sub, "fsub")
_declare(operator.mul, _lanes, types.float64)


@lower_builtin(operator.mul, _lanes, types.float64)
def _scale(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    factor = _spread(builder, arguments[1])
    parts = _parts(builder, arguments[0])
    return _join(builder, *(builder.fmul(part, factor) for part in parts))


@lower_builtin(operator.mul, _lanes, _lanes)
def _multiply(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    (a, b), (c, d) = _parts(builder, arguments[0]), _parts(builder, arguments[1])
    ac, bd, ad, bc = (builder.fmul(*two) for two in ((a, c), (b, d), (a, d), (b, c)))
    return _join(builder, builder.fsub(ac, bd), builder.fadd(ad, bc))
