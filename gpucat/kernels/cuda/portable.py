"""The portable sweep on a GPU, whose memory may not hold the rows."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from gpucat.arrays import HOST, Array, HostArray, Place, is_out_of_memory, to_host
from gpucat.codebook.encoded import Chunk
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Block, Result
from gpucat.kernels.cuda.memory import Memory
from gpucat.kernels.portable import PortableBlock, PortableKernel


class GpuKernel(PortableKernel):
    def __init__(self, layout: Layout, n_codes: HostArray, place: Place, n_rows: int) -> None:
        self.memory = Memory(place, n_rows)
        self.memory.attempt(partial(super().__init__, layout, n_codes, place, n_rows))

    def load(self, chunk: Chunk) -> Block:
        return self.memory.attempt(partial(self._load, chunk))

    def _load(self, chunk: Chunk) -> Block:
        try:
            block = self._block(chunk, self.planes_of(chunk))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            block = None
        if block is None:
            on_host = PortableKernel(self.layout, self.n_codes, HOST, chunk.n_rows)
            bare = replace(chunk, numbers=None, weights=None)
            block = self._block(bare, on_host.planes_of(chunk))
            block.numbers, block.weights = chunk.numbers, chunk.weights
        self.memory.admit(block)
        return block

    def _block(self, chunk: Chunk, planes: list[Array]) -> "GpuBlock":
        return GpuBlock(chunk, self, planes)

    def for_sample(self, n_rows: int, n_clusters: int) -> Self:
        """It shares the memory, so that a sample can push the whole table's codes out."""
        kernel = copy(self)
        kernel.keeps_one_hot = n_rows * len(self.slots) <= self.tile_cells
        return kernel


class GpuBlock(PortableBlock):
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

    def _move_row_values(self, place: Place) -> None:
        self.numbers = None if self.numbers is None else place.put(self.numbers)
        self.weights = None if self.weights is None else place.put(self.weights)

    def run(self, task: Callable[[Block], Result]) -> Result:
        return self.kernel.memory.attempt(partial(self._run, task))

    def _run(self, task: Callable[[Block], Result]) -> Result:
        if self.is_resident:
            return task(self)
        kept = self.numbers, self.weights
        try:
            self._move_row_values(self.place)
            return task(self)
        finally:
            self.numbers, self.weights = kept

    def tile_rows(self, k: int) -> int:
        return max(1, self.kernel.memory.tile_cells // max(len(self.kernel.slots), k))

    def planes_at(self, rows: slice) -> list[Array]:
        if self.is_resident:
            return super().planes_at(rows)
        return [self.place.put(planes.T[rows]).T for planes in self.planes]

    def planes_picked(self, indices: Array) -> list[Array]:
        if self.is_resident:
            return super().planes_picked(indices)
        rows = to_host(indices)
        return [self.place.put(planes[:, rows]) for planes in self.planes]
