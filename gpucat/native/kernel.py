"""A Python function as a kernel: traced into LLVM's language once, then called with arrays.

Its annotations say what it takes. One that lists several types, or a `Literal`, gives a variant
for each. A `NamedTuple` groups parameters. All arguments travel in one block of 8-byte words.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir

from gpucat.native.buffers import OUT_OF_MEMORY, Buffer, leave
from gpucat.native.library import LIBRARIES
from gpucat.native.tracing import INT64, POINTER, TRACE, Trace, emit
from gpucat.native.values import Value, llvm_type

_SCALAR, _CONSTANT = 0, -1


@dataclass(frozen=True)
class _Parameter:
    """`choices` are dtypes, or the values of a constant."""

    n_axes: int
    choices: tuple[Any, ...]

    @property
    def letters(self) -> str:
        if self.n_axes == _SCALAR and self.choices[0].kind == "f":
            return "d"
        return "q" * (self.n_axes + 1)


class Kernel:
    """Calling it releases the interpreter's lock. It returns an integer, or else 0."""

    def __init__(self, function: Callable[..., Value | None]) -> None:
        self._function, self._hints, self.home = function, _hints(function), function.__module__
        self._name = f"{self.home}.{function.__name__}"
        self._parameters = list(_parameters(self._hints))
        self._words = struct.Struct("".join(each.letters for each in self._parameters))
        self._variants: dict[tuple[Any, ...], Callable[[bytes], int]] = {}

    def __call__(self, *arguments: Any) -> int:
        words, variant = [], []
        for parameter, argument in zip(self._parameters, _flattened(arguments), strict=True):
            if parameter.n_axes == _CONSTANT:
                variant.append(argument)
            elif parameter.n_axes == _SCALAR:
                words.append(argument)
            elif argument.ndim == parameter.n_axes and argument.flags.c_contiguous:
                words += argument.ctypes.data, *argument.shape
                variant.append(argument.dtype)
            else:
                raise TypeError(f"{self._name} needs {parameter.n_axes} contiguous axes.")
        if (key := tuple(variant)) not in self._variants:
            if key not in self._symbols:
                raise TypeError(f"{self._name} is not compiled for {key}.")
            self._variants[key] = LIBRARIES[self.home.rpartition(".")[0]].function(
                self._symbols[key]
            )
        if (result := self._variants[key](self._words.pack(*words))) == OUT_OF_MEMORY:
            raise MemoryError
        return result

    @cached_property
    def _symbols(self) -> dict[tuple[Any, ...], str]:
        choices = [each.choices for each in self._parameters if each.n_axes != _SCALAR]
        return {variant: f"{self._name}.{n}" for n, variant in enumerate(product(*choices))}

    def trace_into(self, module: Any, instructions: str) -> None:
        for variant, symbol in self._symbols.items():
            function = ir.Function(module, ir.FunctionType(INT64, [POINTER]), symbol)
            function.attributes.add("nounwind")
            builder = ir.IRBuilder(function.append_basic_block())
            builder.branch(body := function.append_basic_block())
            builder.position_at_end(body)
            token = TRACE.set(Trace(builder, instructions))
            try:
                leaves = self._unpacked(function.args[0], iter(variant))
                result = self._function(*_nested(self._hints, leaves))
                leave(0 if result is None else result)
            finally:
                TRACE.reset(token)

    def _unpacked(self, block: Any, variant: Iterator[Any]) -> Iterator[Any]:
        places = count()

        def word(kind: Any) -> Any:
            address = emit().gep(block, [INT64(next(places))], source_etype=INT64)
            return emit().load(address, align=1, typ=kind)

        for parameter in self._parameters:
            if parameter.n_axes == _CONSTANT:
                yield next(variant)
            elif parameter.n_axes == _SCALAR:
                yield Value(word(llvm_type(parameter.choices[0])), parameter.choices[0])
            else:
                address = word(POINTER)
                shape = [Value(word(INT64), np.int64) for _ in range(parameter.n_axes)]
                yield Buffer(address, next(variant), shape)


def _hints(annotated: Any) -> list[Any]:
    hints = get_type_hints(annotated, include_extras=True)
    return [hint for name, hint in hints.items() if name != "return"]


def _parameters(hints: Sequence[Any]) -> Iterator[_Parameter]:
    for hint in hints:
        if get_origin(hint) is None:
            yield from _parameters(_hints(hint))
        elif get_origin(hint) is Literal:
            yield _Parameter(_CONSTANT, get_args(hint))
        else:
            _, n_axes, *dtypes = get_args(hint)
            yield _Parameter(n_axes, tuple(map(np.dtype, dtypes)))


def _nested(hints: Sequence[Any], leaves: Iterator[Any]) -> list[Any]:
    return [next(leaves) if get_origin(h) else h(*_nested(_hints(h), leaves)) for h in hints]


def _flattened(arguments: Sequence[Any]) -> list[Any]:
    return [leaf for each in arguments for leaf in (each if isinstance(each, tuple) else (each,))]
