"""From a user's table to a source, reading it once."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpucat.arrays import HostArray
from gpucat.codebook.infer import CodebookOptions, Survey
from gpucat.device import choose_device
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Chunk
from gpucat.progress import report
from gpucat.readers.table import PartitionedTable, Piece, Table, cluster_client
from gpucat.sources.batches import (
    Staged,
    Tally,
    encode_batches,
    grouped,
    piece_rows,
    scan_column,
    stage,
    tally_batch,
    weighted_pieces,
)
from gpucat.sources.budget import Budget, give_back_memory
from gpucat.sources.cache import DiskCache
from gpucat.sources.source import MemorySource, Source
from gpucat.sources.stock import Stock
from gpucat.threads import Workers


@dataclass(frozen=True)
class Ingested:
    source: Source
    survey: Survey


@contextmanager
def ingest(
    table: Table,
    options: CodebookOptions | None = None,
    weights: HostArray | None = None,
    *,
    device_name: str = "cpu",
    n_jobs: int | None = None,
    chunk_rows: int | None = None,
    memory_limit: int | None = None,
    n_clusters: int = 8,
    stock: Stock | None = None,
) -> Iterator[Ingested]:
    """`n_clusters` only tunes the layout in memory. The source lives as long as the context."""
    stock = stock or Stock(table, options or CodebookOptions())
    with ExitStack() as stack:
        if isinstance(table, PartitionedTable) and (client := cluster_client()):
            from gpucat.sources.dask_runner import DaskRunner

            runner = stack.enter_context(
                closing(DaskRunner(client, table, chunk_rows, device_name))
            )
            yield Ingested(*runner.ingest(stock, weights, n_clusters))
            return
        local = _Local(table, device_name, n_jobs, chunk_rows, memory_limit)
        stack.callback(local.close)
        local.read(stock, weights)
        survey, n_codes = stock.survey(weights, local.scan)
        source = local.load(survey, n_codes, stock.n_rows, device_name, n_clusters)
        with source.device.active():
            yield Ingested(source, survey)


class _Local:
    """The rows in this process: first as batches, then as chunks, in memory or on disk."""

    def __init__(
        self,
        table: Table,
        device_name: str,
        n_jobs: int | None,
        chunk_rows: int | None,
        memory_limit: int | None,
    ) -> None:
        self.table, self.workers = table, Workers(n_jobs)
        self.budget, self.cache = Budget(memory_limit), DiskCache()
        # Chosen before a long read. A GPU takes chunks one at a time, so it wants few of them.
        self.device = choose_device(
            device_name, table.device, (table.n_rows or 0) * len(table.positions)
        )
        n_sweepers = 1 if self.device.is_gpu else self.workers.count
        self.most_rows = chunk_rows or piece_rows(
            table, len(table.positions), n_sweepers, memory_limit
        )
        self.batches: deque[Staged] = deque()
        self.chunks: list[Chunk] = []

    def read(self, stock: Stock, weights: HostArray | None) -> None:
        table = self.table

        def take_in(weighted: tuple[Piece, HostArray | None]) -> tuple[Staged, list[Tally]]:
            piece, own_weights = weighted
            with table.device.active():
                batch = piece.factor()
                tallies = tally_batch(batch, own_weights, table.n_rows)
            at_hand = None if table.n_rows is None else piece
            return stage(batch, own_weights, at_hand, self.budget, self.cache), tallies

        pieces = weighted_pieces(table, table.positions, self.most_rows, weights)
        for staged, tallies in self.workers.map(take_in, pieces):
            self.batches.append(staged)
            stock.add(staged.n_rows, tallies)

    def scan(self, column: int, task: Callable[[HostArray, HostArray], Any]) -> Iterator[Any]:
        return self.workers.map(partial(scan_column, column, task), self.batches)

    def load(
        self, survey: Survey, n_codes: HostArray, n_rows: int, device_name: str, n_clusters: int
    ) -> Source:
        table, codebook, budget = self.table, survey.codebook, self.budget
        device = self.device
        if device_name == "auto" and table.n_rows is None:  # only now is its size known
            device = choose_device(device_name, table.device, n_rows * len(table.positions))
        with device.active():
            kernel = choose_kernel(codebook.layout, n_codes, device, n_rows, n_clusters)

        budget.reserve_labels(n_rows)

        def kept(rows: HostArray) -> HostArray:
            return rows if budget.claim(rows.nbytes) else self.cache.store(rows)

        def pack(batches: Sequence[Staged]) -> Chunk:
            with table.device.active():
                encoded = encode_batches(batches, codebook, table.positions)
            with device.active():
                chunk = kernel.load(encoded)
            budget.release(sum(staged.claimed for staged in batches))
            chunk.move_rows(kept)
            return chunk

        # Each batch is let go as soon as its chunk exists.
        waiting, n_done = (self.batches.popleft() for _ in range(len(self.batches))), 0
        for chunk in self.workers.map(pack, grouped(waiting, self.most_rows)):
            self.chunks.append(chunk)
            report("Encoding", (n_done := n_done + chunk.n_rows) / n_rows)
        if self.cache.n_bytes:
            give_back_memory()
        return MemorySource(kernel, self.chunks, self.workers, budget.for_caches(n_rows))

    def close(self) -> None:
        """Lets go of the rows, even if a traceback or the caller still holds the source."""
        self.workers.close()
        self.batches.clear()
        self.chunks.clear()
        self.cache.close()
