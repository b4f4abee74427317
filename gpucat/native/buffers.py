"""Arrays inside a kernel. They are C-contiguous, and no index is checked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import mul
from typing import Annotated, Any, NamedTuple

import numpy as np
from llvmlite import ir

from gpucat.native.flow import when
from gpucat.native.tracing import INT32, INT64, POINTER, TRACE, call, emit
from gpucat.native.values import Operand, Value, as_value, full, llvm_type

OUT_OF_MEMORY = -(2**63)
_CACHE_LINE = 64


class Lanes(NamedTuple):
    """As the last index, it gives a vector: `cells[row, Lanes(first, 32)]`."""

    first: Operand
    length: int


class Buffer:
    def __init__(self, address: Any, dtype: Any, shape: Sequence[Operand]) -> None:
        self.address, self.dtype = address, np.dtype(dtype)
        self.shape = [as_value(length) for length in shape]

    @property
    def size(self) -> Value:
        return reduce(mul, self.shape)

    @property
    def flat(self) -> Buffer:
        return Buffer(self.address, self.dtype, [self.size])

    def view(self, dtype: Any) -> Buffer:
        """The same bytes, flat, as another type."""
        length = self.size * self.dtype.itemsize // np.dtype(dtype).itemsize
        return Buffer(self.address, dtype, [length])

    def part(self, *index: Operand) -> Buffer:
        """The array at these first indices. With all of them, what follows that element."""
        return Buffer(self._locate(index)[0], self.dtype, self.shape[len(index) :] or [0])

    def __getitem__(self, index: Any) -> Value:
        address, lanes = self._locate(index)
        value = Value(emit().load(address, align=1, typ=llvm_type(self.dtype, lanes)), self.dtype)
        return value if lanes or self.dtype.kind == "f" else value.astype(np.int64)

    def __setitem__(self, index: Any, value: Operand) -> None:
        address, lanes = self._locate(index)
        emit().store(full(lanes, value, self.dtype).code, address, align=1)

    def prefetch(self, index: Any) -> None:
        """Ask for a line that will be read soon. It may lie beyond the array."""
        hints = INT32(0), INT32(3), INT32(1)  # to read, into every cache, as data
        call("llvm.prefetch.p0", ir.VoidType(), self._locate(index)[0], *hints)

    def _locate(self, index: Any) -> tuple[Any, int]:
        *outer, last = index if type(index) is tuple else (index,)
        first, lanes = last if isinstance(last, Lanes) else (last, 0)
        steps = [*outer, first, *[0] * (len(self.shape) - len(outer) - 1)]
        offset = as_value(steps[0])
        for length, step in zip(self.shape[1:], steps[1:], strict=True):
            offset = offset * length + step
        element = llvm_type(self.dtype)
        return emit().gep(self.address, [offset.code], source_etype=element), lanes


def scratch(dtype: Any, *shape: Operand) -> Buffer:
    """Zeros that last until the kernel returns. Make them before any loop or branch."""
    n_bytes = reduce(mul, shape, as_value(np.dtype(dtype).itemsize)) + _CACHE_LINE
    start = call("gpucat_allocate", POINTER, INT64(1), n_bytes.code)
    emit().module.globals["gpucat_allocate"].return_value.add_attribute("noalias")
    number = Value(emit().ptrtoint(start, INT64), np.int64)
    with when(number == 0):
        leave(OUT_OF_MEMORY)
    TRACE.get().allocated.append(start)
    skip = -number & (_CACHE_LINE - 1)
    return Buffer(emit().gep(start, [skip.code], source_etype=ir.IntType(8)), dtype, shape)


def leave(result: Operand) -> None:
    """Return from the kernel at once."""
    for start in TRACE.get().allocated:
        call("gpucat_free", ir.VoidType(), start)
    emit().ret(as_value(result).code)


# For a kernel's parameters: the number of axes, then each type to compile it for.
Bytes = Annotated[Buffer, 1, np.uint8]
Bytes3 = Annotated[Buffer, 3, np.uint8]
Shorts = Annotated[Buffer, 1, np.uint16]
Shorts3 = Annotated[Buffer, 3, np.uint16]
Ints = Annotated[Buffer, 1, np.int32]
Ints2 = Annotated[Buffer, 2, np.int32]
Longs = Annotated[Buffer, 1, np.int64]
Longs2 = Annotated[Buffer, 2, np.int64]
Floats = Annotated[Buffer, 1, np.float64]
Floats2 = Annotated[Buffer, 2, np.float64]
Floats3 = Annotated[Buffer, 3, np.float64]
Int = Annotated[Value, 0, np.int64]
Float = Annotated[Value, 0, np.float64]
