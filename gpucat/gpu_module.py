"""A file of CUDA kernels, compiled for one GPU, and launched with checked arguments.

CuPy checks none: it would pass a Python int as 64 bits, whatever the kernel takes. So each
kernel's parameters are read from its source, and its arguments go by name.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from gpucat.arrays import Device
from gpucat.device import import_cupy

OPTIONS = ("--std=c++17",)

_MOST_THREADS = 512
_BLOCKS_PER_PROCESSOR = 2
_TYPES = {
    "unsigned char": np.uint8, "int": np.int32, "long long": np.int64, "longlong2": np.int64,
    "unsigned long long": np.uint64, "double": np.float64, "char": None,
}  # fmt: skip


@dataclass(frozen=True)
class Parameter:
    """A pointer with no `dtype` is to any array. The kernel is then told its strides."""

    name: str
    dtype: Any
    is_pointer: bool

    def argument(self, value: Any, device: Device) -> Any:
        if not self.is_pointer:
            return self.dtype(value)
        if value is None:
            return np.uint64(0)
        if Device.of(value) != device:
            raise TypeError(f"{self.name} is on {Device.of(value).name}, not on {device.name}.")
        has_gaps = value.shape[-1] > 1 and value.strides[-1] != value.itemsize
        if self.dtype and (value.dtype != self.dtype or has_gaps):
            raise TypeError(f"{self.name} must be contiguous {self.dtype.__name__}.")
        return value


def source_of(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def parameters_in(source: str) -> dict[str, list[Parameter]]:
    """By kernel. A macro whose name ends in _PARAMETERS stands for several."""
    source = source.replace("\\\n", "")
    macros = dict(re.findall(r"^#define (\w+_PARAMETERS) (.*)", source, re.MULTILINE))
    found = {}
    for kernel, listed in re.findall(r"^KERNEL (\w+)\(([^)]*)\)", source, re.MULTILINE):
        listed = re.sub(r"\w+_PARAMETERS", lambda macro: macros[macro[0]], listed)
        declared = re.findall(r"\s*(?:const )?([\w ]+?)(\*?) (\w+)(?:,|$)", listed)
        found[kernel] = [Parameter(name, _TYPES[kind], bool(star)) for kind, star, name in declared]
    return found


@dataclass(frozen=True)
class GpuModule:
    """The kernels, and the limits of their GPU. Use it while that GPU is active."""

    device: Device
    kernels: Mapping[str, Any]
    parameters: Mapping[str, list[Parameter]]
    threads: int
    most_blocks: int
    shared_bytes: int

    @classmethod
    def compile(cls, source: str, device: Device) -> "GpuModule":
        module, parameters = (
            import_cupy().RawModule(code=source, options=OPTIONS),
            parameters_in(source),
        )
        kernels = {name: module.get_function(name) for name in parameters}
        limits = device.native.attributes
        shared_bytes = limits["MaxSharedMemoryPerBlockOptin"] or limits["MaxSharedMemoryPerBlock"]
        shared_bytes -= max(kernel.shared_size_bytes for kernel in kernels.values())
        for kernel in kernels.values():
            kernel.max_dynamic_shared_size_bytes = shared_bytes  # or a block gets 48 KB at most
        threads = min(_MOST_THREADS, *(kernel.max_threads_per_block for kernel in kernels.values()))
        most_blocks = _BLOCKS_PER_PROCESSOR * limits["MultiProcessorCount"]
        return cls(device, kernels, parameters, threads, most_blocks, shared_bytes)

    def blocks_for(self, n_rows: int, threads: int = 0) -> int:
        return min(-(-n_rows // (threads or self.threads)), self.most_blocks)

    def launch(self, name: str, threads: int = 0, shared_bytes: int = 0, **given: Any) -> None:
        """Queue a kernel on the current stream, over `n_rows`."""
        arguments = tuple(p.argument(given[p.name], self.device) for p in self.parameters[name])
        blocks = self.blocks_for(given["n_rows"], threads)
        self.kernels[name](
            (blocks,), (threads or self.threads,), arguments, shared_mem=shared_bytes
        )
