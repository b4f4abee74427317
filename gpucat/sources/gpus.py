"""Rows on one GPU or several. Each gets an equal run of the table, in as few chunks as it can."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import TypeVar

from gpucat.codebook.encoded import EncodedBatch
from gpucat.device import name_of
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.kernels.cuda.loading import FusedKernel
from gpucat.readers.batch import Batch, LazyBatch
from gpucat.sources.source import MemorySource
from gpucat.threads import Workers

Result = TypeVar("Result")


class GpuSource(MemorySource):
    """`workers` has a thread for each GPU, so that all of them sweep at once."""

    def __init__(self, kernel: Kernel, chunks: Sequence[Chunk], workers: Workers) -> None:
        super().__init__(kernel, chunks, workers)
        self._shares = [list(own) for _, own in groupby(chunks, attrgetter("device.name"))]
        self.device_name = name_of(own[0].device for own in self._shares)

    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        if len(self._shares) == 1:
            return (chunk.run(task) for chunk in self.chunks)
        results = self.workers.share(lambda own: [chunk.run(task) for chunk in own], self._shares)
        return chain.from_iterable(results)


def gpu_chunks(
    batches: Iterable[LazyBatch], n_rows: int, kernels: Sequence[Kernel],
    encode: Callable[[LazyBatch], EncodedBatch], workers: Workers, chunk_rows: int | None,
) -> Iterator[Chunk]:  # fmt: skip
    """The host's threads encode and pack batches ahead, while earlier ones are being uploaded."""
    plan = list(_planned_chunks(n_rows, kernels, chunk_rows))

    def prepare(piece: tuple[int, LazyBatch]) -> tuple[int, object]:
        number, lazy = piece
        kernel, encoded = plan[number][0], encode(lazy)
        return number, kernel.prepare(encoded) if isinstance(kernel, FusedKernel) else encoded

    prepared = workers.map(prepare, _pieces(batches, [size for _, size in plan]))
    for number, own in groupby(prepared, itemgetter(0)):
        (kernel, size), parts = plan[number], map(itemgetter(1), own)
        if isinstance(kernel, FusedKernel):
            yield kernel.join(parts, size)
        else:
            yield from map(kernel.load, parts)


def _planned_chunks(
    n_rows: int, kernels: Sequence[Kernel], chunk_rows: int | None
) -> Iterator[tuple[Kernel, int]]:
    for kernel, share in zip(kernels, _equal_parts(n_rows, len(kernels)), strict=True):
        most = kernel.most_chunk_rows() if isinstance(kernel, FusedKernel) else n_rows
        if share:
            n_chunks = -(-share // (chunk_rows or most))
            yield from ((kernel, size) for size in _equal_parts(share, n_chunks))


def _equal_parts(total: int, count: int) -> list[int]:
    return [total // count + (part < total % count) for part in range(count)]


def _pieces(batches: Iterable[LazyBatch], sizes: Sequence[int]) -> Iterator[tuple[int, LazyBatch]]:
    """The batches, cut where a chunk ends, each with the number of its chunk."""
    number, room = 0, sizes[0]
    for lazy in batches:
        start = 0
        while start < lazy.n_rows:
            if not room:
                number, room = number + 1, sizes[number + 1]
            stop = min(lazy.n_rows, start + room)
            yield number, _cut(lazy, slice(start, stop))
            start, room = stop, room - (stop - start)


def _cut(lazy: LazyBatch, rows: slice) -> LazyBatch:
    if (n_rows := rows.stop - rows.start) == lazy.n_rows:
        return lazy
    weights = None if lazy.weights is None else lazy.weights[rows]
    claimed = lazy.claimed if rows.stop == lazy.n_rows else 0
    return LazyBatch(n_rows, partial(_fetch_rows, lazy, rows), weights, claimed)


def _fetch_rows(lazy: LazyBatch, rows: slice) -> Batch:
    groups = [replace(group, ids=group.ids[rows, :]) for group in lazy.fetch().groups]
    return Batch(rows.stop - rows.start, groups)
