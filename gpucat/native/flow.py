"""Loops and branches that run in the kernel. Python's own run while it is traced, and so unroll."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from llvmlite import ir

from gpucat.native.tracing import INT64, call, emit
from gpucat.native.values import Operand, Value, Variable, as_value


@contextmanager
def when(condition: Value) -> Iterator[None]:
    with emit().if_then(condition.code):
        yield


@contextmanager
def repeat_while(condition: Callable[[], Value]) -> Iterator[None]:
    test, body, after = (emit().append_basic_block() for _ in range(3))
    emit().branch(test)
    emit().position_at_end(test)
    emit().cbranch(condition().code, body, after)
    emit().position_at_end(body)
    yield
    emit().branch(test)
    emit().position_at_end(after)


def span(first: Operand, stop: Operand | None = None, step: Operand = 1) -> Iterator[Value]:
    """As `range`, upwards only."""
    index, end = Variable(0 if stop is None else first), as_value(first if stop is None else stop)
    with repeat_while(lambda: index < end):
        yield as_value(index)
        index += step


def lowest_bit(mask: Value) -> Value:
    """Its position, or 64 if none is set."""
    return Value(call("llvm.cttz.i64", INT64, mask.code, ir.IntType(1)(0)), np.int64)


def set_bits(mask: Value) -> Iterator[Value]:
    """The position of each bit that is set, lowest first."""
    left = Variable(mask)
    with repeat_while(lambda: left != 0):
        yield lowest_bit(left)
        left.set(left & (left - 1))
