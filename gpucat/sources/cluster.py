"""Rows that stay on the workers of a Dask cluster.

Every partition is the result of tasks that the scheduler remembers, and no worker holds state
beyond the blocks' notes. So Dask can compute a lost partition again, and no result changes.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Any, TypeVar

from dask.delayed import delayed

from gpucat.arrays import HOST, HostArray
from gpucat.device import warn_of_fallback
from gpucat.kernels.block import Block, Kernel
from gpucat.kernels.choose import choose_kernel
from gpucat.progress import report
from gpucat.sources import shard
from gpucat.sources.pieces import check_length
from gpucat.sources.shard import Factored, Loader, Shard
from gpucat.sources.source import Source
from gpucat.sources.stock import Stock
from gpucat.tables.partitioned import PartitionedTable
from gpucat.tables.survey import Survey

Result = TypeVar("Result")

_GATHERED_AT_ONCE = 32


class Cluster:
    """One table's work on a client's cluster. Closing frees what the workers hold of it."""

    def __init__(
        self, client: Any, table: PartitionedTable, chunk_rows: int | None, device: str
    ) -> None:
        self._client, self._table = client, table
        self._chunk_rows, self._device = chunk_rows, device
        self._held: list[Any] = []

    def ingest(
        self, stock: Stock, weights: HostArray | None, n_clusters: int
    ) -> tuple[Source, Survey]:
        table = self._table
        factored = self._read(table.positions)
        own_weights = self._shared_out(weights, lambda: factored)
        lengths, notes = [], dict.fromkeys(table.notes)
        take_stock = partial(shard.take_stock, len(table.positions))
        for n_rows, inventories, own_notes in self.each(take_stock, factored, own_weights):
            lengths.append(n_rows)
            stock.absorb(n_rows, inventories)
            notes |= dict.fromkeys(own_notes)
            report(f"Reading: {stock.n_rows:,} rows", len(lengths) / len(factored))
        check_length(weights, stock.n_rows)

        def scan(column: int, task: Callable[..., Any]) -> Iterator[Any]:
            on_partition = partial(shard.scan_partition, column, task)
            return chain.from_iterable(self.each(on_partition, factored, own_weights))

        survey, n_codes = stock.survey(weights, scan)
        survey = Survey(survey.schema, survey.counts, list(notes | dict.fromkeys(survey.notes)))
        layout = survey.schema.layout
        report("Encoding")
        share = -(-stock.n_rows // max(1, len(self._client.nthreads())))
        loader = Loader(layout, n_codes, self._device, share, n_clusters)
        load = partial(shard.load_partition, loader, survey.schema, table.positions)
        every = zip(factored, own_weights, _row_ranges(lengths), strict=True)
        filled = [arguments for arguments, n_rows in zip(every, lengths, strict=True) if n_rows]
        shards = self._hold(self._submit(load, *zip(*filled, strict=True)))
        devices = sorted(set(self.each(Shard.device, shards)))
        _release(factored)
        if self._device.startswith("cuda") and "cpu" in devices:
            warn_of_fallback(
                f"device={self._device!r} cannot be used on some Dask workers, which run on the "
                "CPU. Their logs say why."
            )
        # This process works only on samples.
        kernel = choose_kernel(layout, n_codes, HOST, stock.n_rows, n_clusters)
        return _ClusterSource(kernel, stock.n_rows, self, shards, ", ".join(devices)), survey

    def visit(
        self, local_visit: Callable[..., Any], positions: Sequence[int], weights: HostArray | None
    ) -> Iterator[Any]:
        own_weights = self._shared_out(weights, lambda: self._read(positions[:1]))
        task = delayed(partial(shard.visit_partition, local_visit), "gpucat-visit")
        futures = self._client.compute(list(map(task, self._table.partitions, own_weights)))
        is_empty = True
        for result in chain.from_iterable(self._gathered(futures)):
            is_empty = False
            yield result
        if is_empty:
            check_length(None, 0)

    def each(self, task: Callable[..., Result], *arguments: Sequence[Any]) -> Iterator[Result]:
        """The task's result for each partition, in order."""
        return self._gathered(self._submit(task, *arguments))

    def close(self) -> None:
        _release(self._held)

    def _read(self, positions: Sequence[int]) -> list[Any]:
        names = [self._table.names[position] for position in positions]
        read = delayed(partial(Factored.read, names, self._chunk_rows), "gpucat-read")
        return self._hold(self._client.compute(list(map(read, self._table.partitions))))

    def _shared_out(
        self, weights: HostArray | None, factored: Callable[[], Sequence[Any]]
    ) -> Sequence[HostArray | None]:
        if weights is None:
            return [None] * len(self._table.partitions)
        lengths = list(self.each(Factored.count_rows, factored()))
        check_length(weights, sum(lengths))
        return [weights[rows] for rows in _row_ranges(lengths)]

    def _submit(self, task: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
        return self._client.map(task, *arguments, pure=False)

    def _hold(self, futures: list[Any]) -> list[Any]:
        self._held += futures
        return futures

    def _gathered(self, futures: list[Any]) -> Iterator[Any]:
        try:
            for start in range(0, len(futures), _GATHERED_AT_ONCE):
                yield from self._client.gather(futures[start : start + _GATHERED_AT_ONCE])
        finally:
            _release(futures)


class _ClusterSource(Source):
    def __init__(
        self, kernel: Kernel, n_rows: int, cluster: Cluster, shards: Sequence[Any], device: str
    ) -> None:
        super().__init__(kernel, n_rows)
        self._cluster, self._shards, self.device = cluster, shards, device

    def map(self, task: Callable[[Block], Result]) -> Iterator[Result]:
        results = self._cluster.each(partial(shard.run_on_shard, task), self._shards)
        return chain.from_iterable(results)


def _row_ranges(lengths: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(lengths, initial=0))]


def _release(futures: Sequence[Any]) -> None:
    for future in futures:
        future.release()
