"""Operations across the lanes of vectors. Only `look_up` differs between processors."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from llvmlite import ir

from gpucat.native.buffers import Buffer, Lanes
from gpucat.native.flow import span
from gpucat.native.tracing import INT32, TRACE, call, emit, on_stack
from gpucat.native.values import Value, llvm_type, maximum

SQUARE = 16
_NARROW_SHUFFLES = {"ssse3": "llvm.x86.ssse3.pshuf.b.128", "neon": "llvm.aarch64.neon.tbl1.v16i8"}


def lane_numbers(lanes: int) -> Value:
    return Value(llvm_type(np.int8, lanes)(list(range(lanes))), np.int8)


def picked(left: Value, right: Value, lanes: Iterable[int]) -> Value:
    """These lanes of the two vectors laid end to end."""
    order = list(lanes)
    mask = ir.VectorType(INT32, len(order))(order)
    return Value(emit().shuffle_vector(left.code, right.code, mask), left.dtype)


def joined(left: Value, right: Value) -> Value:
    return picked(left, right, range(2 * left.lanes))


def zipped(evens: Value, odds: Value) -> Value:
    lanes = range(2 * evens.lanes)
    return picked(evens, odds, (lane // 2 + lane % 2 * evens.lanes for lane in lanes))


def look_up(table: Value, indices: Value) -> Value:
    """`table[indices]` for a table of 16 bytes and 32 indices below 16: one or two instructions."""
    instructions = TRACE.get().instructions
    if instructions == "avx2":
        twice = joined(table, table).code
        return Value(call("llvm.x86.avx2.pshuf.b", twice.type, twice, indices.code), np.uint8)
    if instructions in _NARROW_SHUFFLES:
        halves = [picked(indices, indices, range(at, at + 16)).code for at in (0, 16)]
        found = [call(_NARROW_SHUFFLES[instructions], h.type, table.code, h) for h in halves]
        return joined(*(Value(half, np.uint8) for half in found))
    entries, cells = (Buffer(on_stack(llvm_type(np.uint8, 32)), np.uint8, [32]) for _ in range(2))
    entries[Lanes(0, 16)], cells[Lanes(0, 32)] = table, indices
    for lane in span(32):
        cells[lane] = entries[cells[lane]]
    return cells[Lanes(0, 32)]


def transposed(rows: Sequence[Value]) -> list[Value]:
    """Sixteen vectors, in which each run of 16 lanes is one row of a square of its own."""
    lanes, half = rows[0].lanes, SQUARE // 2
    lower = [at // SQUARE * SQUARE + at % SQUARE // 2 + at % 2 * lanes for at in range(lanes)]
    orders = lower, [lane + half for lane in lower]
    for _ in range(4):  # each round of zipping moves one bit from the row to the column
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [picked(upper, under, order) for upper, under in pairs for order in orders]
    return list(rows)


def as_bits(flags: Value) -> Value:
    """Up to 64 booleans as one integer, with the first lane in its lowest bit."""
    bits = emit().bitcast(flags.code, ir.IntType(flags.lanes))
    return Value(emit().zext(bits, ir.IntType(64)), np.int64)


def total(vector: Value) -> Value:
    """Of unsigned lanes."""
    return _reduced("add", vector.astype(np.uint32))


def highest(vector: Value) -> Value:
    """Of unsigned lanes, or of floats that are all numbers."""
    if vector.dtype.kind != "f":
        return _reduced("umax", vector)
    lanes = [emit().extract_element(vector.code, INT32(lane)) for lane in range(vector.lanes)]
    return reduce(maximum, (Value(lane, vector.dtype) for lane in lanes))


def _reduced(operation: str, vector: Value) -> Value:
    element = llvm_type(vector.dtype)
    name = f"llvm.vector.reduce.{operation}.v{vector.lanes}i{element.width}"
    return Value(call(name, element, vector.code), vector.dtype).astype(np.int64)
