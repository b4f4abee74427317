"""Rows in this process: first as batches, then as chunks, in memory or on disk."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, cycle
from typing import TypeVar

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import EncodedBatch
from gpucat.codebook.infer import Inference
from gpucat.codebook.mismatches import Mismatches
from gpucat.codebook.table_counts import TableCounts, Tally
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.progress import report
from gpucat.readers.batch import LazyBatch
from gpucat.readers.table import Table
from gpucat.sources.batches import (
    Resources,
    batch_rows,
    grouped,
    kept,
    load_chunk,
    scan_column,
    tally_batch,
    weighted_batches,
)
from gpucat.sources.budget import Budget, give_back_memory
from gpucat.sources.cache import DiskCache
from gpucat.sources.placement import devices_for_a_fit, devices_for_one_pass
from gpucat.sources.source import MemorySource, Source, on_host
from gpucat.threads import Workers

Result = TypeVar("Result")

_ONE_PASS = 2  # in sweeps, with the loading


class LocalRunner:
    """See `Runner`."""

    def __init__(self, table: Table, weights: HostArray | None, resources: Resources) -> None:
        self._table, self._weights, self._resources = table, weights, resources
        self._workers, self._budget = Workers(resources.n_jobs), Budget(resources.memory_limit)
        self._cache, self._exits = DiskCache(), ExitStack()
        self._batches: deque[LazyBatch] = deque()
        self._chunks: list[Chunk] = []

    def count_values(self, refuses_early: bool) -> TableCounts:
        table = self._table
        # Asked before a long read, so that a missing GPU is named at once.
        self._devices = devices_for_one_pass(self._resources, table.device)
        self._most_rows = self._batch_rows()

        def take_in(lazy: LazyBatch) -> tuple[LazyBatch, list[Tally]]:
            with table.device.active():
                batch = lazy.fetch()
                tallies = tally_batch(batch, lazy.weights, table.n_rows or counts.n_rows)
            return kept(lazy, batch, table.n_rows is not None, self._budget, self._cache), tallies

        counts = TableCounts(table, self._weights, self._map_batches, scan_column, refuses_early)
        batches = weighted_batches(table, self._most_rows, self._weights)
        for lazy, tallies in self._workers.map(take_in, batches):
            self._batches.append(lazy)
            counts.add(lazy.n_rows, tallies)
        return counts

    def weigh(self, weights: HostArray) -> None:
        def weighted(lazy: LazyBatch, first_row: int) -> LazyBatch:
            return replace(lazy, weights=weights[first_row : first_row + lazy.n_rows])

        self._batches = deque(self._map_batches(weighted))

    def encode(self, inference: Inference, positions: Sequence[int], n_clusters: int) -> Source:
        codebook, budget, table = inference.codebook, self._budget, self._table
        n_rows = sum(lazy.n_rows for lazy in self._batches)
        if self._resources.device_name == "auto":  # only now is the size of the work known
            n_cells = n_rows * codebook.layout.n_columns
            self._devices = devices_for_a_fit(self._resources, table.device, n_cells, n_clusters)
        self._exits.enter_context(self._devices[0].active())
        share = -(-n_rows // len(self._devices))
        kernels = [
            choose_kernel(codebook.layout, inference.n_codes, device, share, n_clusters)
            for device in self._devices
        ]
        budget.reserve_labels(n_rows)

        # Each batch is let go as soon as its chunk exists.
        waiting, n_done = (self._batches.popleft() for _ in range(len(self._batches))), 0
        if is_gpu := self._devices[0].is_gpu:
            chunks = self._gpu_chunks(waiting, n_rows, codebook, positions, kernels)
        else:
            load = partial(self._cpu_chunk, codebook, positions, kernels[0])
            chunks = self._workers.map(load, grouped(waiting, self._most_rows))
        for chunk in chunks:
            self._chunks.append(chunk)
            report("Encoding", (n_done := n_done + chunk.n_rows) / n_rows)
        if self._cache.n_bytes:
            give_back_memory()
        if is_gpu:
            from gpucat.sources.gpus import GpuSource

            drivers = self._exits.enter_context(closing(Workers(len(kernels))))
            return GpuSource(kernels[0], self._chunks, drivers)
        return MemorySource(kernels[0], self._chunks, self._workers, budget.for_caches(n_rows))

    def _cpu_chunk(
        self, codebook: Codebook, positions: Sequence[int], kernel: Kernel,
        batches: Sequence[LazyBatch],
    ) -> Chunk:  # fmt: skip
        with self._table.device.active():
            chunk = load_chunk(batches, codebook, positions, kernel)
        self._budget.release(sum(lazy.claimed for lazy in batches))
        return self._within_budget(chunk)

    def _gpu_chunks(
        self, batches: Iterable[LazyBatch], n_rows: int, codebook: Codebook,
        positions: Sequence[int], kernels: Sequence[Kernel],
    ) -> Iterator[Chunk]:  # fmt: skip
        from gpucat.sources.gpus import gpu_chunks

        def encode(lazy: LazyBatch) -> EncodedBatch:
            self._budget.release(lazy.claimed)
            with self._table.device.active():
                return codebook.encode(lazy.fetch(), positions, lazy.weights)

        chunk_rows = self._resources.chunk_rows
        chunks = gpu_chunks(batches, n_rows, kernels, encode, self._workers, chunk_rows)
        return map(self._within_budget, chunks)

    def _within_budget(self, chunk: Chunk) -> Chunk:
        claim, store = self._budget.claim, self._cache.store
        chunk.move_rows(lambda rows: rows if claim(rows.nbytes) else store(rows))
        return chunk

    def map_chunks(
        self, codebook: Codebook, task: Callable[[Chunk], Result], n_clusters: int
    ) -> Iterator[tuple[Result, Mismatches]]:
        table, layout = self._table, codebook.layout
        batches = weighted_batches(table, self._batch_rows(), self._weights)
        first = next(batches)
        n_rows = table.n_rows or first.n_rows
        kernels = [
            choose_kernel(layout, layout.widths, device, n_rows, n_clusters, _ONE_PASS)
            for device in devices_for_one_pass(self._resources, table.device)
        ]

        def run(turn: tuple[LazyBatch, Kernel]) -> tuple[Result, Mismatches]:
            lazy, kernel = turn
            lazy = LazyBatch.of(batch := lazy.fetch(), lazy.weights)
            tallies = tally_batch(batch, lazy.weights, n_rows, _ONE_PASS)
            result = load_chunk([lazy], codebook, codebook.positions, kernel).run(task)
            if kernel.device.is_gpu and not table.device.is_gpu:
                result = on_host(result)  # all results together may be more than the GPU holds
            return result, Mismatches.find(codebook, tallies)

        yield from self._workers.map(run, zip(chain([first], batches), cycle(kernels)))

    def close(self) -> None:
        with self._exits:
            self._workers.close()
            self._batches.clear()
            self._chunks.clear()
            self._cache.close()

    def _batch_rows(self) -> int:
        """A GPU that holds the table reads its batches one at a time, so it wants few of them."""
        readers = Workers(1) if self._table.device.is_gpu else self._workers
        return batch_rows(self._table, self._resources, readers)

    def _map_batches(self, task: Callable[[LazyBatch, int], Result]) -> Iterator[Result]:
        firsts = accumulate((lazy.n_rows for lazy in self._batches), initial=0)
        return self._workers.map(lambda pair: task(*pair), zip(self._batches, firsts, strict=False))
