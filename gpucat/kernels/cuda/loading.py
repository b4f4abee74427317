"""Batches to fused chunks: packed where they are, and uploaded once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray
from gpucat.codebook.encoded import EncodedBatch
from gpucat.device import import_cupy
from gpucat.kernels.cuda.fused import FusedChunk
from gpucat.kernels.cuda.packed import PackedKernel
from gpucat.kernels.cuda.planes import pack_on_gpu, packed_on_host
from gpucat.kernels.cuda.transfers import pinned_empty


@dataclass(frozen=True)
class Part:
    """Some rows of a chunk to be: packed on the host, or else still ids on the GPU."""

    encoded: EncodedBatch
    planes: HostArray | None


class FusedKernel(PackedKernel):
    def most_chunk_rows(self) -> int:
        return self.memory.most_chunk_rows(self.packing.n_planes)

    def load(self, encoded: EncodedBatch) -> FusedChunk:
        return self.join([self.prepare(encoded)], encoded.n_rows)

    def prepare(self, encoded: EncodedBatch) -> Part:
        """The host's share of loading, which several threads may do at once."""
        if all(Device.of(group.ids) == self.device for group in encoded.groups):
            return Part(encoded, None)
        with self.device.active():
            return Part(replace(encoded, groups=()), packed_on_host(encoded, self.packing))

    def join(self, parts: Iterable[Part], n_rows: int) -> FusedChunk:
        """One chunk of all the parts. Each is on its way to the GPU while the next is prepared."""
        attempt, shape = self.memory.attempt, (self.packing.n_planes, n_rows)
        planes = attempt(partial(self._empty_planes, shape))
        numbers, weights, start = [], [], 0
        for part in parts:
            stop = start + part.encoded.n_rows
            attempt(partial(self._fill, planes[:, start:stop], part))
            numbers += [] if part.encoded.numbers is None else [part.encoded.numbers]
            weights += [] if part.encoded.weights is None else [part.encoded.weights]
            start = stop
        return attempt(partial(self._chunk, planes, numbers, weights))

    def _empty_planes(self, shape: tuple[int, int]) -> Array:
        planes = self.memory.if_it_fits(partial(import_cupy().zeros, shape, np.uint8))
        return pinned_empty(shape, np.uint8) if planes is None else planes

    def _fill(self, planes: Array, part: Part) -> None:
        if isinstance(planes, np.ndarray):
            is_packed = part.planes is not None
            planes[...] = part.planes if is_packed else packed_on_host(part.encoded, self.packing)
        elif part.planes is None:
            pack_on_gpu(self.module, part.encoded, self.packing, planes)
        else:
            self.uploads.queue(part.planes, planes)

    def _chunk(self, planes: Array, numbers: list[Array], weights: list[Array]) -> FusedChunk:
        chunk = FusedChunk(self, planes)
        chunk.host_weights = chunk.weights = HOST.concat(weights) if weights else None
        if numbers:
            is_here = chunk.is_resident and Device.of(numbers[0]) == self.device
            chunk.numbers = (self.device if is_here else HOST).concat(numbers)
        self.memory.chunks.add(chunk)
        return chunk
