"""Vectors of 32 bytes for Numba, one lane per cluster.

LLVM does not vectorise a table look-up by itself. These are its generic vector operations, so
it picks the instructions: one AVX2 register, two of SSE or NEON, or scalars.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR_BYTES = 32
SQUARE = 16
_INT32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _broadcast(builder: Any, vector_type: Any, value: Any) -> Any:
    first = builder.insert_element(vector_type(None), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, vector_type.count)(None))


def _reduce(builder: Any, operation: str, vector: Any) -> Any:
    element = vector.type.element
    name = f"llvm.vector.reduce.{operation}.v{vector.type.count}i{element.width}"
    signature = ir.FunctionType(element, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])


@intrinsic
def zeros_for(_: Any, array: Any) -> Any:
    """A vector of zeros, of the array's element type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return Lanes(array.dtype)(array), generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=1)

    return Lanes(array.dtype)(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=1)

    return types.void(array, types.int64, vector), generate


@intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*args) if isinstance(left.dtype, types.Float) else builder.add(*args)

    return left(left, right), generate


@intrinsic
def where_equal(_: Any, vector: Any, wanted: Any, value: Any) -> Any:
    """Of integer lanes: `value` in those that hold `wanted`, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        keys, values = (_broadcast(builder, kind, builder.trunc(a, kind.element)) for a in args[1:])
        return builder.select(builder.icmp_unsigned("==", args[0], keys), values, kind(None))

    return vector(vector, types.int64, types.int64), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of unsigned lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        widened = builder.zext(args[0], ir.VectorType(_INT32, vector.count))
        return builder.zext(_reduce(builder, "add", widened), ir.IntType(64))

    return types.int64(vector), generate


@intrinsic
def transpose_square(
    _: Any, source: Any, start: Any, step: Any, target: Any, target_start: Any, target_step: Any
) -> Any:
    """Copy 16 runs of 16 bytes, `step` apart, so that rows become columns."""
    run, half = ir.VectorType(ir.IntType(8), SQUARE), SQUARE // 2
    zipped = [lane // 2 + lane % 2 * SQUARE for lane in range(2 * SQUARE)]
    masks = [ir.VectorType(_INT32, SQUARE)(zipped[first : first + SQUARE]) for first in (0, SQUARE)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def runs(kind: Any, array: Any, first: Any, gap: Any) -> list[Any]:
            data = context.make_array(kind)(context, builder, array).data
            offsets = (builder.add(first, builder.mul(gap, gap.type(i))) for i in range(SQUARE))
            return [builder.bitcast(builder.gep(data, [at]), run.as_pointer()) for at in offsets]

        rows = [builder.load(address, align=1) for address in runs(source, *args[:3])]
        for _ in range(4):  # each round of zipping moves one bit from the row to the column
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(a, b, mask) for a, b in pairs for mask in masks]
        for row, address in zip(rows, runs(target, *args[3:]), strict=True):
            builder.store(row, address, align=1)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), generate


@intrinsic
def two_lowest(_: Any, vector: Any) -> Any:
    """Of unsigned lanes: the first lane with the lowest value, that value, and the next lowest."""
    result = types.UniTuple(types.int64, 3)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        [values] = args
        kind = values.type
        lowest = _reduce(builder, "umin", values)
        is_lowest = builder.icmp_unsigned("==", values, _broadcast(builder, kind, lowest))
        lane = builder.cttz(builder.bitcast(is_lowest, ir.IntType(kind.count)), cgutils.true_bit)
        lanes = kind(list(range(kind.count)))
        is_first = builder.icmp_unsigned("==", lanes, _broadcast(builder, kind, lane))
        runner_up = _reduce(builder, "umin", builder.or_(values, builder.sext(is_first, kind)))
        widened = [builder.zext(value, ir.IntType(64)) for value in (lane, lowest, runner_up)]
        return context.make_tuple(builder, result, widened)

    return result(vector), generate


@intrinsic
def reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float64 as an int64, or the reverse."""
    result = types.int64 if isinstance(value, types.Float) else types.float64

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(value), generate
