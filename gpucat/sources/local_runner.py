"""Rows in this process: first as batches, then as chunks, in memory or on disk."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import accumulate, chain
from typing import TypeVar

from gpucat.arrays import Device, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.infer import Inference
from gpucat.codebook.mismatches import Mismatches
from gpucat.codebook.table_counts import TableCounts, Tally
from gpucat.device import choose_device
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Chunk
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
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

Result = TypeVar("Result")

_ONE_PASS = 2  # in sweeps, with the loading


class LocalRunner:
    """See `Runner`."""

    def __init__(self, table: Table, weights: HostArray | None, resources: Resources) -> None:
        self._table, self._weights, self._resources = table, weights, resources
        self._workers, self._budget = Workers(resources.n_jobs), Budget(resources.memory_limit)
        self._cache, self._on_device = DiskCache(), ExitStack()
        self._batches: deque[LazyBatch] = deque()
        self._chunks: list[Chunk] = []

    def count_values(self, refuses_early: bool) -> TableCounts:
        table = self._table
        # Chosen before a long read. A GPU takes chunks one at a time, so it wants few of them.
        self._device = self._choose_device(table.n_rows or 0)
        sweepers = Workers(1) if self._device.is_gpu else self._workers
        self._most_rows = batch_rows(table, self._resources, sweepers)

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
        codebook, budget, device = inference.codebook, self._budget, self._device
        n_rows = sum(lazy.n_rows for lazy in self._batches)
        if self._resources.device_name == "auto" and self._table.n_rows is None:
            device = self._choose_device(n_rows)  # only now is the table's size known
        self._on_device.enter_context(device.active())
        kernel = choose_kernel(codebook.layout, inference.n_codes, device, n_rows, n_clusters)
        budget.reserve_labels(n_rows)

        def within_budget(rows: HostArray) -> HostArray:
            return rows if budget.claim(rows.nbytes) else self._cache.store(rows)

        def load(batches: Sequence[LazyBatch]) -> Chunk:
            with self._table.device.active():
                chunk = load_chunk(batches, codebook, positions, kernel)
            budget.release(sum(lazy.claimed for lazy in batches))
            chunk.move_rows(within_budget)
            return chunk

        # Each batch is let go as soon as its chunk exists.
        waiting, n_done = (self._batches.popleft() for _ in range(len(self._batches))), 0
        for chunk in self._workers.map(load, grouped(waiting, self._most_rows)):
            self._chunks.append(chunk)
            report("Encoding", (n_done := n_done + chunk.n_rows) / n_rows)
        if self._cache.n_bytes:
            give_back_memory()
        return MemorySource(kernel, self._chunks, self._workers, budget.for_caches(n_rows))

    def map_chunks(
        self, codebook: Codebook, task: Callable[[Chunk], Result], n_clusters: int
    ) -> Iterator[tuple[Result, Mismatches]]:
        table, layout = self._table, codebook.layout
        most_rows = batch_rows(table, self._resources, self._workers)
        batches = weighted_batches(table, most_rows, self._weights)
        first = next(batches)
        device = self._choose_device(0)  # one pass never repays a move to a GPU
        n_rows = table.n_rows or first.n_rows
        kernel = choose_kernel(layout, layout.widths, device, n_rows, n_clusters, _ONE_PASS)

        def run(lazy: LazyBatch) -> tuple[Result, Mismatches]:
            lazy = LazyBatch.of(batch := lazy.fetch(), lazy.weights)
            tallies = tally_batch(batch, lazy.weights, n_rows, _ONE_PASS)
            mismatches = Mismatches.find(codebook, tallies)
            return load_chunk([lazy], codebook, codebook.positions, kernel).run(task), mismatches

        yield from self._workers.map(run, chain([first], batches))

    def close(self) -> None:
        with self._on_device:
            self._workers.close()
            self._batches.clear()
            self._chunks.clear()
            self._cache.close()

    def _choose_device(self, n_rows: int) -> Device:
        n_cells = n_rows * len(self._table.positions)
        return choose_device(self._resources.device_name, self._table.device, n_cells)

    def _map_batches(self, task: Callable[[LazyBatch, int], Result]) -> Iterator[Result]:
        firsts = accumulate((lazy.n_rows for lazy in self._batches), initial=0)
        return self._workers.map(lambda pair: task(*pair), zip(self._batches, firsts, strict=False))
