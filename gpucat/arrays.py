"""Moving arrays between the host and whichever array-API library holds the rows."""

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import array_api_compat
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = Any
"""An array of any array-API library."""

HostArray: TypeAlias = NDArray[Any]

_SIGNED_TYPES = {"uint8": 2**8, "int16": 2**15, "int32": 2**31}


@dataclass(frozen=True)
class Device:
    """An array library and one of its devices."""

    xp: Any
    native: Any = field(hash=False)  # CuPy's cannot be hashed

    @classmethod
    def of(cls, array: Array) -> "Device":
        if isinstance(array, np.ndarray | np.generic):
            return HOST
        return cls(array_api_compat.array_namespace(array), array_api_compat.device(array))

    @property
    def is_host(self) -> bool:
        return self.xp is np

    @property
    def is_cupy(self) -> bool:
        return array_api_compat.is_cupy_namespace(self.xp)

    @property
    def name(self) -> str:
        """As users spell it: "cpu", "cuda:0", or another library's own word."""
        return f"cuda:{self.native.id}" if self.is_cupy else str(self.native)

    @property
    def is_gpu(self) -> bool:
        return self.name.startswith("cuda")

    @property
    def has_float64(self) -> bool:
        """Exact sums need it. Apple's GPUs lack it, and so does JAX by default."""
        if self.is_host or self.is_cupy:
            return True
        return "float64" in self.xp.__array_namespace_info__().dtypes(device=self.native)

    def active(self) -> AbstractContextManager[None]:
        """Set this thread's current device, on which CuPy works wherever the operands are."""
        if self.is_cupy:
            return _on_cupy_device(self.native.id)
        if self.is_gpu and array_api_compat.is_torch_namespace(self.xp):
            return _on_torch_device(self.native)
        return nullcontext()

    def put(self, array: Array) -> Array:
        """The array on this device, copied only if it is elsewhere."""
        if self.is_host:
            return to_host(array)
        source = Device.of(array)
        if source.xp is self.xp and source.native == self.native:
            return array
        if self.is_gpu and source.name == self.name:  # another library's, on the same GPU
            with source.active(), self.active():
                return self.xp.from_dlpack(array)
        array = to_host(array)
        if not array.flags.writeable or min(array.strides, default=0) < 0:
            array = array.copy()  # PyTorch takes neither
        with self.active():
            return self.xp.asarray(array, device=self.native)

    def concat(self, parts: Iterable[Array]) -> Array:
        """Arrays from anywhere, joined on this device."""
        here = [self.put(part) for part in parts]
        if self.is_gpu and len(here) == 1:
            return here[0]
        with self.active():
            return self.xp.concat(here)

    def arange(self, stop: int) -> Array:
        with self.active():
            return self.xp.arange(stop, device=self.native)

    def __reduce__(self) -> str | tuple[Any, ...]:
        return "HOST" if self.is_host else (Device, (self.xp, self.native))


# NumPy follows the standard itself, and importing array-api-compat's wrapper of it is slow.
HOST = Device(np, "cpu")


@contextmanager
def _on_cupy_device(number: int) -> Iterator[None]:
    from cupy import cuda

    # Choosing a GPU opens a context on it, which takes some hundred MB of its memory. So a thread
    # that had none is not sent back to GPU 0, which may be someone else's.
    before = cuda.runtime.getDevice() if cuda.driver.ctxGetCurrent() else number
    cuda.runtime.setDevice(number)
    try:
        callers, null = cuda.get_current_stream(), cuda.Stream.null
        with nullcontext() if callers.ptr == null.ptr else _switched(callers, null, null):
            yield
    finally:
        cuda.runtime.setDevice(before)


def _on_torch_device(device: Any) -> AbstractContextManager[None]:
    from torch import cuda

    callers, default = cuda.current_stream(device), cuda.default_stream(device)
    return (
        nullcontext() if callers == default else _switched(callers, default, cuda.stream(default))
    )


@contextmanager
def _switched(callers: Any, default: Any, using_default: Any) -> Iterator[None]:
    """All our threads queue their work on the default stream, which keeps it in order."""
    callers.synchronize()
    with using_default:
        yield
    default.synchronize()


def is_out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises a MemoryError; the driver, cuBLAS and PyTorch say so only in words."""
    return isinstance(error, MemoryError) or bool(
        isinstance(error, RuntimeError) and re.search("out of memory|ALLOC_FAILED", str(error))
    )


def to_host(array: Array) -> HostArray:
    if isinstance(array, np.ndarray | np.generic):
        return np.asarray(array)
    if array_api_compat.is_cupy_array(array):
        with Device.of(array).active():
            return array.get()
    if array_api_compat.is_torch_array(array):
        return array.detach().cpu().numpy()
    xp = array_api_compat.array_namespace(array)
    default_device = xp.__array_namespace_info__().default_device()
    return np.asarray(array_api_compat.to_device(array, default_device))


def on_grid(values: HostArray, largest_sum: float, bits: int) -> HostArray:
    """Round to multiples of a power of two, so that sums up to `largest_sum` are exact.

    Exact sums do not depend on their order, which is what makes results the same on every
    back end, chunk size and thread count.
    """
    scale = 2.0 ** min(bits - int(np.frexp(largest_sum)[1]), 1000)
    return np.rint(values * scale) / scale


def id_type(device: Device, largest: int) -> object:
    """The narrowest type for ids that every library can do arithmetic on."""
    name = next(name for name, limit in _SIGNED_TYPES.items() if largest < limit)
    return getattr(device.xp, name)
