"""Copies between the host and a GPU that keep neither of them waiting."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.device import import_cupy

Result = TypeVar("Result")


def pinned_empty(shape: tuple[int, ...], dtype: Any) -> HostArray:
    """Memory that a GPU can copy while it computes, if the system allows any more of it."""
    size = math.prod(shape)
    with suppress(MemoryError, RuntimeError):
        memory = import_cupy().cuda.alloc_pinned_memory(size * np.dtype(dtype).itemsize)
        return np.frombuffer(memory, dtype, size).reshape(shape)
    return np.empty(shape, dtype)


class Uploads:
    """Each source is held until its copy is over, or the pool could hand it to someone else."""

    def __init__(self) -> None:
        self._in_flight: deque[tuple[Any, HostArray]] = deque()

    def queue(self, planes: HostArray, into: Array) -> None:
        """Copy a matrix of bytes on the current stream. Either may be a slice of columns."""
        cuda, (height, width) = import_cupy().cuda, planes.shape
        stream, kind = cuda.get_current_stream(), cuda.runtime.memcpyHostToDevice
        cuda.runtime.memcpy2DAsync(
            into.data.ptr, max(into.strides[0], width), planes.ctypes.data,
            max(planes.strides[0], width), width, height, kind, stream.ptr,
        )  # fmt: skip
        while self._in_flight and self._in_flight[0][0].done:
            self._in_flight.popleft()
        self._in_flight.append((stream.record(), planes))


@dataclass(frozen=True)
class Queued(Generic[Result]):
    """An array that the GPU may still be filling, and how to read it."""

    array: Array
    read: Callable[[HostArray], Result]

    def result(self) -> Result:
        return self.read(to_host(self.array))


def results_of(queued: Sequence[Queued[Any]]) -> list[Any]:
    """For the price of one wait."""
    copies = [
        each.array.get(out=pinned_empty(each.array.shape, each.array.dtype), blocking=False)
        for each in queued
    ]
    import_cupy().cuda.get_current_stream().synchronize()
    return [each.read(copy) for each, copy in zip(queued, copies, strict=True)]
