"""The portable sweep on a GPU, whose memory may not hold the rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cuda.memory import Memory, MovableChunk
from gpucat.kernels.portable import PortableChunk, PortableKernel


class GpuKernel(PortableKernel):
    def __init__(self, layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> None:
        self.memory = Memory(device, n_rows)
        self.memory.attempt(partial(super().__init__, layout, n_codes, device, n_rows))

    def load(self, encoded: EncodedBatch) -> Chunk:
        return self.memory.attempt(partial(self._load, encoded))

    def _load(self, encoded: EncodedBatch) -> Chunk:
        chunk = self.memory.if_it_fits(lambda: GpuChunk(encoded, self, self.planes_of(encoded)))
        if chunk is None:
            on_host = PortableKernel(self.layout, self.n_codes, HOST, encoded.n_rows)
            bare = replace(encoded, numbers=None, weights=None)
            chunk = GpuChunk(bare, self, list(map(_by_rows, on_host.planes_of(encoded))))
            chunk.numbers = encoded.numbers
            chunk.weights = chunk.host_weights = encoded.weights
            chunk.move_row_values(HOST)
        self.memory.chunks.add(chunk)
        return chunk


class GpuChunk(MovableChunk, PortableChunk):
    """Rows on the GPU, or on the host, from which each task fetches them by tiles."""

    def __init__(self, encoded: EncodedBatch, kernel: GpuKernel, planes: list[Array]) -> None:
        super().__init__(encoded, kernel, planes)
        self.memory = kernel.memory

    @property
    def is_resident(self) -> bool:
        return not isinstance(self.planes[0], np.ndarray)

    @property
    def device_bytes(self) -> int:
        return super().device_bytes + self.is_resident * sum(band.nbytes for band in self.planes)

    def move_codes_to_host(self) -> None:
        self.planes = [_by_rows(to_host(planes)) for planes in self.planes]

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        if not self.is_resident:
            self.planes = [move(planes) for planes in self.planes]

    def tile_rows(self, k: int) -> int:
        return max(1, self.memory.tile_cells // max(len(self.kernel.slots), k))

    def planes_at(self, rows: slice) -> list[Array]:
        if self.is_resident:
            return super().planes_at(rows)
        return [self.device.put(planes.T[rows]).T for planes in self.planes]

    def planes_picked(self, indices: Array) -> list[Array]:
        if self.is_resident:
            return super().planes_picked(indices)
        rows = to_host(indices)
        return [self.device.put(planes[:, rows]) for planes in self.planes]


def _by_rows(planes: HostArray) -> HostArray:
    """So that any tile is one stretch of memory."""
    return np.asfortranarray(planes)
