"""The portable sweep on a GPU, whose memory may not hold the rows."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, is_out_of_memory, to_host
from gpucat.codebook.encoded import EncodedBatch
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk, Result
from gpucat.kernels.cuda.memory import Memory
from gpucat.kernels.portable import PortableChunk, PortableKernel


class GpuKernel(PortableKernel):
    def __init__(self, layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> None:
        self.memory = Memory(device, n_rows)
        self.memory.attempt(partial(super().__init__, layout, n_codes, device, n_rows))

    def load(self, encoded: EncodedBatch) -> Chunk:
        return self.memory.attempt(partial(self._load, encoded))

    def _load(self, encoded: EncodedBatch) -> Chunk:
        try:
            chunk = self._chunk(encoded, self.planes_of(encoded))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            chunk = None
        if chunk is None:
            on_host = PortableKernel(self.layout, self.n_codes, HOST, encoded.n_rows)
            bare = replace(encoded, numbers=None, weights=None)
            chunk = self._chunk(bare, on_host.planes_of(encoded))
            chunk.numbers, chunk.weights = encoded.numbers, encoded.weights
        self.memory.admit(chunk)
        return chunk

    def _chunk(self, encoded: EncodedBatch, planes: list[Array]) -> "GpuChunk":
        return GpuChunk(encoded, self, planes)

    def for_sample(self, n_rows: int, n_clusters: int) -> Self:
        """It shares the memory, so that a sample can push the whole table's codes out."""
        kernel = copy(self)
        kernel.keeps_one_hot = n_rows * len(self.slots) <= self.tile_cells
        return kernel


class GpuChunk(PortableChunk):
    """Rows on the GPU, or in pinned host memory, from which each task fetches them by tiles."""

    kernel: GpuKernel

    @property
    def is_resident(self) -> bool:
        return not isinstance(self.planes[0], np.ndarray)

    def move_to_host(self) -> None:
        pinned = self.kernel.memory.pinned
        # By rows, so that any tile is one stretch of memory.
        self.planes = [pinned(to_host(planes).T).T for planes in self.planes]
        self._move_row_values(HOST)

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        if not self.is_resident:
            self.planes = [move(planes) for planes in self.planes]

    def _move_row_values(self, device: Device) -> None:
        self.numbers = None if self.numbers is None else device.put(self.numbers)
        self.weights = None if self.weights is None else device.put(self.weights)

    def run(self, task: Callable[[Chunk], Result]) -> Result:
        return self.kernel.memory.attempt(partial(self._run, task))

    def _run(self, task: Callable[[Chunk], Result]) -> Result:
        if self.is_resident:
            return task(self)
        kept = self.numbers, self.weights
        try:
            self._move_row_values(self.device)
            return task(self)
        finally:
            self.numbers, self.weights = kept

    def tile_rows(self, k: int) -> int:
        return max(1, self.kernel.memory.tile_cells // max(len(self.kernel.slots), k))

    def planes_at(self, rows: slice) -> list[Array]:
        if self.is_resident:
            return super().planes_at(rows)
        return [self.device.put(planes.T[rows]).T for planes in self.planes]

    def planes_picked(self, indices: Array) -> list[Array]:
        if self.is_resident:
            return super().planes_picked(indices)
        rows = to_host(indices)
        return [self.device.put(planes[:, rows]) for planes in self.planes]
