"""Rows that stay on the workers of a Dask cluster.

Every partition is the result of tasks that the scheduler remembers, and no worker holds state
beyond the blocks' notes. So Dask can compute a lost partition again, and no result changes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Any, TypeVar

import array_api_compat
import numpy as np
from dask.delayed import delayed

from gpucat.arrays import HOST, HostArray, Place, to_host
from gpucat.codebook.codebook import Schema
from gpucat.codebook.encoded import Chunk, Rows
from gpucat.codebook.infer import Survey
from gpucat.codebook.layout import Layout
from gpucat.codebook.value_counts import Inventory
from gpucat.device import choose_place, warn_of_fallback
from gpucat.errors import InputError
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Block, Kernel
from gpucat.progress import report
from gpucat.readers.batch import Batch, narrowest
from gpucat.readers.inputs import open_table
from gpucat.readers.table import PartitionedTable
from gpucat.sources.batches import (
    Staged,
    batch_bytes,
    check_length,
    encode_group,
    grouped,
    piece_rows,
    scan_column,
    tally_batch,
)
from gpucat.sources.source import Source
from gpucat.sources.stock import Stock, bounded_inventories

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
        count = partial(take_stock, len(table.positions))
        for n_rows, inventories, own_notes in self.each(count, factored, own_weights):
            lengths.append(n_rows)
            stock.absorb(n_rows, inventories)
            notes |= dict.fromkeys(own_notes)
            report(f"Reading: {stock.n_rows:,} rows", len(lengths) / len(factored))
        check_length(weights, stock.n_rows)

        def scan(column: int, task: Callable[..., Any]) -> Iterator[Any]:
            on_partition = partial(scan_partition, column, task)
            return chain.from_iterable(self.each(on_partition, factored, own_weights))

        survey, n_codes = stock.survey(weights, scan)
        survey = Survey(survey.schema, survey.counts, list(notes | dict.fromkeys(survey.notes)))
        layout = survey.schema.layout
        report("Encoding")
        share = -(-stock.n_rows // max(1, len(self._client.nthreads())))
        loader = Loader(layout, n_codes, self._device, share, n_clusters)
        load = partial(load_partition, loader, survey.schema, table.positions)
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
        task = delayed(partial(visit_partition, local_visit), "gpucat-visit")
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
        results = self._cluster.each(partial(run_on_shard, task), self._shards)
        return chain.from_iterable(results)


def _row_ranges(lengths: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(lengths, initial=0))]


def _release(futures: Sequence[Any]) -> None:
    for future in futures:
        future.release()


@dataclass(frozen=True)
class Factored:
    """A partition that has been read, and waits for the whole table's categories."""

    batches: Sequence[Batch]
    most_rows: int
    notes: Sequence[str]

    @classmethod
    def read(cls, names: Sequence[str], chunk_rows: int | None, partition: Any) -> "Factored":
        table = open_table(partition)
        most_rows = chunk_rows or piece_rows(table, len(names), 1, None)
        with table.place.active():
            pieces = table.read(table.locate(names, "X"), most_rows)
            return cls([piece.factor() for piece in pieces if piece.n_rows], most_rows, table.notes)

    def count_rows(self) -> int:
        return sum(batch.n_rows for batch in self.batches)

    @property
    def home(self) -> Place:
        return Place.of(self.batches[0].slabs[0].ids)

    def staged(self, weights: HostArray | None) -> Iterator[Staged]:
        stop = 0
        for batch in self.batches:
            start, stop = stop, stop + batch.n_rows
            own = None if weights is None else weights[start:stop]
            yield Staged(batch.n_rows, partial(replace, batch), own)

    def __sizeof__(self) -> int:
        """Dask goes by this when it spills to disk."""
        return sum(map(batch_bytes, self.batches))


def take_stock(
    n_columns: int, factored: Factored, weights: HostArray | None
) -> tuple[int, list[Inventory], Sequence[str]]:
    inventories, n_rows = bounded_inventories(n_columns), factored.count_rows()
    for staged in factored.staged(weights):
        with factored.home.active():
            for column, levels, totals in tally_batch(staged.fetch(), staged.weights, n_rows):
                inventories[column].add(levels, totals)
    for inventory in inventories:
        inventory.merged()
    return n_rows, inventories, factored.notes


def scan_partition(
    column: int, task: Callable[..., Any], factored: Factored, weights: HostArray | None
) -> list[Any]:
    return [scan_column(column, task, staged) for staged in factored.staged(weights)]


@dataclass(frozen=True)
class Loader:
    """How any worker makes blocks on its own device. `n_rows` is one worker's share."""

    layout: Layout
    n_codes: HostArray
    device: str
    n_rows: int
    n_clusters: int

    def shard(self, chunks: Iterator[Chunk], first_row: int, home: Place) -> "Shard":
        place = choose_place(self.device, home, self.n_rows * self.layout.n_columns)
        with place.active():
            kernel = choose_kernel(self.layout, self.n_codes, place, self.n_rows, self.n_clusters)
            blocks = [kernel.load(chunk) for chunk in chunks]
        for block in blocks:
            block.first_row, first_row = first_row, first_row + block.n_rows
        return Shard(self, blocks)


def load_partition(
    loader: Loader, schema: Schema, positions: Sequence[int],
    factored: Factored, weights: HostArray | None, rows: slice,
) -> "Shard":  # fmt: skip
    if factored.count_rows() != rows.stop - rows.start:
        raise InputError(
            "A lost partition was computed again, and now has other rows. Save the table as "
            "Parquet, and fit from that."
        )
    groups = grouped(factored.staged(weights), factored.most_rows)
    chunks = (encode_group(group, schema, positions) for group in groups)
    return loader.shard(chunks, rows.start, factored.home)


class Shard:
    """The blocks of one partition."""

    def __init__(self, loader: Loader, blocks: Sequence[Block]) -> None:
        self.loader, self.blocks = loader, blocks

    def device(self) -> str:
        return self.blocks[0].place.name

    def __sizeof__(self) -> int:
        sizes = [8 * block.n_rows for block in self.blocks]  # for the notes

        def measured(rows: HostArray) -> HostArray:
            sizes.append(rows.nbytes)
            return rows

        for block in self.blocks:
            block.move_rows(measured)
        return sum(sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain codes, since Dask may spill it, or send it to a worker with another device."""
        parts = [block.run(_spelled_out) for block in self.blocks]
        return _reloaded, (self.loader, parts, self.blocks[0].first_row)


def _spelled_out(block: Block) -> tuple[Rows, HostArray | None]:
    rows = block.take(block.place.arange(block.n_rows)).to(HOST)
    codes = rows.codes.astype(narrowest(int(block.layout.widths.max())))
    return Rows(codes, rows.numbers), on_host(block.weights)


def _reloaded(loader: Loader, parts: list[tuple[Rows, HostArray | None]], first_row: int) -> Shard:
    n_codes = int(loader.layout.widths.max())
    # Copies, because Dask may hand over read-only buffers.
    chunks = (
        Rows(rows.codes, _copy(rows.numbers)).as_chunk(n_codes, _copy(weights))
        for rows, weights in parts
    )
    return loader.shard(chunks, first_row, HOST)


def _copy(array: HostArray | None) -> HostArray | None:
    return None if array is None else np.array(array)


def run_on_shard(task: Callable[[Block], Any], shard: Shard) -> list[Any]:
    return [on_host(block.run(task)) for block in shard.blocks]


def visit_partition(visit: Callable[..., Any], partition: Any, weights: Any) -> list[Any]:
    table = open_table(partition)
    return [] if table.n_rows == 0 else [on_host(part) for part in visit(table, weights=weights)]


def on_host(result: Any) -> Any:
    """A task's result in a form that a client with no GPU can receive."""
    if isinstance(result, tuple):
        return tuple(map(on_host, result))
    if isinstance(result, Rows):
        return result.to(HOST)
    return to_host(result) if array_api_compat.is_array_api_obj(result) else result
