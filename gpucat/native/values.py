"""Numbers inside a kernel: scalars and vectors, with NumPy's operators and names."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from gpucat.native.tracing import INT32, call, emit, on_stack


def llvm_type(dtype: Any, lanes: int = 0) -> Any:
    dtype = np.dtype(dtype)
    bits = 1 if dtype.kind == "b" else 8 * dtype.itemsize
    element = ir.DoubleType() if dtype.kind == "f" else ir.IntType(bits)
    return ir.VectorType(element, lanes) if lanes else element


def _operator(on_integers: str, on_floats: str = "", swapped: bool = False) -> Any:
    def apply(self: Value, other: Operand) -> Value:
        left, right = _alike(other, self) if swapped else _alike(self, other)
        name = on_floats if left.dtype.kind == "f" else on_integers
        name = "ashr" if name == "lshr" and left.dtype.kind == "i" else name
        return Value(getattr(emit(), name)(left.code, right.code), left.dtype)

    return apply


def _comparison(symbol: str) -> Any:
    def apply(self: Value, other: Operand) -> Value:
        left, right = _alike(self, other)
        name = {"f": "fcmp_ordered", "i": "icmp_signed"}.get(left.dtype.kind, "icmp_unsigned")
        return Value(getattr(emit(), name)(symbol, left.code, right.code), bool)

    return apply


class Value:
    """Scalars are int64, float64 or bool. Beside a vector, one takes the vector's type."""

    def __init__(self, code: Any, dtype: Any) -> None:
        self._code, self.dtype = code, np.dtype(dtype)
        self.lanes: int = getattr(code.type, "count", 0)

    @property
    def code(self) -> Any:
        return self._code

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __truediv__, __rtruediv__ = _operator("", "fdiv"), _operator("", "fdiv", swapped=True)
    __floordiv__, __mod__ = _operator("udiv"), _operator("urem")  # for no negative number
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rlshift__ = _operator("shl"), _operator("shl", swapped=True)
    __rshift__ = _operator("lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> Value:
        return 0 - self

    def __invert__(self) -> Value:
        return Value(emit().not_(self.code), self.dtype)

    def __bool__(self) -> bool:
        raise TypeError(
            "A kernel's values are not known while it is traced. Use when() or where()."
        )

    def astype(self, dtype: Any) -> Value:
        """Integers and booleans to any type."""
        new, kind = np.dtype(dtype), llvm_type(dtype, self.lanes)
        if new.kind == "f":
            name = "bitcast" if self.dtype.kind == "f" else "sitofp"
        elif self.dtype.kind != "b" and new.itemsize <= self.dtype.itemsize:
            name = "trunc"
        else:
            name = "sext" if self.dtype.kind == "i" else "zext"
        return Value(getattr(emit(), name)(self.code, kind), new)

    def view(self, dtype: Any) -> Value:
        lanes = self.lanes * self.dtype.itemsize // np.dtype(dtype).itemsize
        return Value(emit().bitcast(self.code, llvm_type(dtype, lanes)), dtype)


Operand: TypeAlias = Value | int | float


class Variable(Value):
    """A value that a loop or a branch may change, by `set` or `+=`."""

    def __init__(self, first: Operand) -> None:
        first = as_value(first)
        super().__init__(first.code, first.dtype)
        self._room = on_stack(self._code.type)
        self.set(first)

    @property
    def code(self) -> Any:
        return emit().load(self._room, typ=self._code.type)

    def set(self, value: Operand) -> None:
        emit().store(full(self.lanes, value, self.dtype).code, self._room)

    def __iadd__(self, other: Operand) -> Variable:  # type: ignore[misc]
        self.set(self + other)
        return self


def as_value(operand: Operand) -> Value:
    """What a variable holds now."""
    if isinstance(operand, Value):
        return Value(operand.code, operand.dtype)
    return full(0, operand, np.float64 if isinstance(operand, float) else np.int64)


def full(lanes: int, operand: Operand, dtype: Any) -> Value:
    """The operand in this type. A scalar goes into each of the lanes."""
    kind = llvm_type(dtype, lanes)
    if not isinstance(operand, Value):
        return Value(kind(float(operand) if np.dtype(dtype).kind == "f" else int(operand)), dtype)
    value = as_value(operand) if operand.dtype == dtype else operand.astype(dtype)
    if value.lanes == lanes:
        return value
    first = emit().insert_element(kind(None), value.code, INT32(0))
    return Value(emit().shuffle_vector(first, first, ir.VectorType(INT32, lanes)(None)), dtype)


def _alike(left: Operand, right: Operand) -> tuple[Value, Value]:
    def rank(operand: Operand) -> tuple[int, bool, int]:
        value = as_value(operand)
        return value.lanes, value.dtype.kind == "f", value.dtype.itemsize

    like = as_value(max(left, right, key=rank))
    return full(like.lanes, left, like.dtype), full(like.lanes, right, like.dtype)


def where(condition: Value, chosen: Operand, otherwise: Operand) -> Value:
    left, right = _alike(chosen, otherwise)
    if condition.lanes and not left.lanes:
        left, right = (full(condition.lanes, each, left.dtype) for each in (left, right))
    return Value(emit().select(condition.code, left.code, right.code), left.dtype)


def minimum(left: Operand, right: Operand) -> Value:
    left, right = _alike(left, right)
    return where(left < right, left, right)


def maximum(left: Operand, right: Operand) -> Value:
    left, right = _alike(left, right)
    return where(left > right, left, right)


def multiply_add(left: Value, right: Operand, addend: Operand) -> Value:
    """Of float vectors, in one step where the processor has one. It may round differently there."""
    operands = [full(left.lanes, each, np.float64).code for each in (left, right, addend)]
    return Value(call(f"llvm.fmuladd.v{left.lanes}f64", operands[0].type, *operands), np.float64)
