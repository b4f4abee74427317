"""Compiling `sweep.cu` and launching its kernels. CuPy checks no argument, so each is typed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from gpucat.arrays import Array, Device, HostArray
from gpucat.codebook.layout import Layout
from gpucat.device import import_cupy

KERNELS = ("hard_sweep", "soft_sweep", "row_costs", "count_shares")
OPTIONS = ("--std=c++17",)
MOST_CELLS = 2**31 - 2**10
"""The kernels index a table with 32 bits, and rows with 64."""

_MOST_THREADS = 512
_BLOCKS_PER_PROCESSOR = 2
_CODE_BYTES = (1, 2, 4)
_NULL = np.uint64(0)


def source() -> str:
    return files(__package__).joinpath("sweep.cu").read_text(encoding="utf-8")


def stride_of(k: int) -> int:
    """Odd, so that neighbouring slots fall in different banks of shared memory."""
    return k | 1


@dataclass(frozen=True)
class WholeTable:
    """(Q, stride) int64 costs on the device, in multiples of `unit`."""

    cells: Array
    unit: float

    @classmethod
    def of(cls, summable: HostArray, layout: Layout, device: Device) -> "WholeTable":
        # Finer than the grid that the values are on, so nothing is rounded.
        largest_sum = layout.largest(np.abs(summable)).sum(axis=-1).max()
        unit = 2.0 ** max(int(np.frexp(largest_sum)[1]) - 52, -1000)
        cells = np.zeros((layout.n_slots, stride_of(len(summable))), dtype=np.int64)
        cells[:, : len(summable)] = summable.T / unit
        return cls(device.put(cells), unit)


@dataclass(frozen=True)
class Codes:
    """Some rows on the device: (columns, rows) planes, narrowest first, with one pitch."""

    planes: Sequence[Array]
    pitch: int
    starts: Array


@dataclass(frozen=True)
class Work:
    """What a launch reads and adds to, whichever rows it has. `counts` is (Q, stride) float64."""

    k: int
    n_slots: int
    table: WholeTable | None = None
    counts: Array | None = None


@dataclass(frozen=True)
class Launcher:
    """The compiled kernels of one GPU, and its limits. Use it while that GPU is active."""

    kernels: Mapping[str, Any]
    threads: int
    most_blocks: int
    shared_bytes: int

    @classmethod
    def compile(cls, device: Device) -> "Launcher":
        module = import_cupy().RawModule(code=source(), options=OPTIONS)
        kernels = {name: module.get_function(name) for name in KERNELS}
        limits = device.native.attributes
        shared_bytes = limits["MaxSharedMemoryPerBlockOptin"] or limits["MaxSharedMemoryPerBlock"]
        shared_bytes -= max(kernel.shared_size_bytes for kernel in kernels.values())
        for kernel in kernels.values():
            kernel.max_dynamic_shared_size_bytes = shared_bytes  # or a block gets 48 KB at most
        threads = min(_MOST_THREADS, *(kernel.max_threads_per_block for kernel in kernels.values()))
        most_blocks = _BLOCKS_PER_PROCESSOR * limits["MultiProcessorCount"]
        return cls(kernels, threads, most_blocks, shared_bytes)

    def soft_threads(self, k: int) -> int:
        """The most threads whose shares take half of shared memory, or 0 if that is too few."""
        choices = (self.threads, self.threads // 2, self.threads // 4)
        return next((n for n in choices if _share_bytes(k, n) <= self.shared_bytes // 2), 0)

    def hard_sweep(
        self, codes: Codes, work: Work, labels: Array | None, weights: Array | None
    ) -> None:
        own = _pointer(labels, np.int32), _pointer(weights, np.float64)
        self._launch("hard_sweep", codes, work, own, count_bytes=4 if weights is None else 8)

    def soft_sweep(
        self,
        codes: Codes,
        work: Work,
        weights: Array | None,
        fuzziness: float,
        entropies: Array | None,
    ) -> None:
        own = _pointer(weights, np.float64), np.float64(fuzziness), _pointer(entropies, np.float64)
        threads = self.soft_threads(work.k)
        self._launch("soft_sweep", codes, work, own, threads, _share_bytes(work.k, threads))

    def row_costs(self, codes: Codes, work: Work, costs: Array) -> None:
        self._launch("row_costs", codes, work, (_pointer(costs, np.float64),))

    def count_shares(self, codes: Codes, work: Work, shares: Array) -> None:
        self._launch("count_shares", codes, work, (_pointer(shares, np.float64),))

    def _launch(
        self,
        name: str,
        codes: Codes,
        work: Work,
        own: tuple[Any, ...],
        threads: int = 0,
        used_bytes: int = 0,
        count_bytes: int = 8,
    ) -> None:
        table, stride, threads = work.table, stride_of(work.k), threads or self.threads
        n_cells, n_rows = work.n_slots * stride, codes.planes[0].shape[1]
        # The counts choose first: a table outside shared memory is still cached, atomics are not.
        offsets = []
        for array, cell_bytes in ((work.counts, count_bytes), (table, 8)):
            size = -(-n_cells * cell_bytes // 8) * 8
            fits = array is not None and used_bytes + size <= self.shared_bytes
            offsets.append(used_bytes if fits else -1)
            used_bytes += size if fits else 0
        counts_at, table_at = offsets

        by_size = {planes.dtype.itemsize: planes for planes in codes.planes}
        widths = [len(by_size.get(size, ())) for size in _CODE_BYTES]
        arguments = (
            *(by_size.get(size, _NULL) for size in _CODE_BYTES), _pointer(codes.starts, np.int32),
            np.int32(widths[0]), np.int32(widths[1]), np.int32(sum(widths)),
            np.int64(codes.pitch), np.int64(n_rows),
            np.int32(work.k), np.int32(stride), np.int32(n_cells),
            _pointer(table and table.cells, np.int64), np.float64(table.unit if table else 0),
            _pointer(work.counts, np.float64), np.int32(table_at), np.int32(counts_at), *own,
        )  # fmt: skip
        blocks = min(-(-n_rows // threads), self.most_blocks)
        self.kernels[name]((blocks,), (threads,), arguments, shared_mem=used_bytes)


def _share_bytes(k: int, threads: int) -> int:
    return 8 * k * (threads + 1)


def _pointer(array: Array | None, dtype: type) -> Any:
    """A kernel sees only an address: it would misread another type, or a view with gaps."""
    if array is None:
        return _NULL
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"The kernel takes contiguous {dtype.__name__}, not this {array.dtype}.")
    return array
