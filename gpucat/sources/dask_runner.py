"""Rows that stay on the workers of a Dask cluster.

Every partition is the result of tasks that the scheduler remembers, and no worker holds state
beyond the chunks' caches. So Dask can compute a lost partition again, and no result changes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain, pairwise
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np
from dask.delayed import delayed
from distributed import as_completed

from gpucat.arrays import HOST, Device, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import Inference
from gpucat.codebook.layout import Layout
from gpucat.codebook.mismatches import Mismatches
from gpucat.codebook.table_counts import TableCounts
from gpucat.codebook.value_counts import ValueCounts, bounded_counts
from gpucat.device import is_gpu_required, warn_of_fallback
from gpucat.errors import InputError
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.progress import report
from gpucat.readers.batch import Batch, LazyBatch, narrowest
from gpucat.readers.files import FileTable
from gpucat.readers.files.parts import FileParts
from gpucat.readers.inputs import open_table
from gpucat.readers.table import PartitionedTable, Table
from gpucat.sources.batches import (
    Resources,
    batch_bytes,
    batch_rows,
    check_length,
    grouped,
    load_chunk,
    scan_column,
    tally_batch,
)
from gpucat.sources.local_runner import LocalRunner
from gpucat.sources.placement import devices_for_a_fit
from gpucat.sources.seats import own_seat, seats_of
from gpucat.sources.source import Source, on_host
from gpucat.threads import Workers

Result = TypeVar("Result")

_GATHERED_AT_ONCE = 32


class DaskRunner:
    """See `Runner`. Closing frees what the workers hold of the table."""

    def __init__(
        self, client: Any, table: PartitionedTable, weights: HostArray | None, resources: Resources
    ) -> None:
        self._client, self._table = client, table
        # A worker's memory and threads are Dask's to manage.
        self._weights, self._resources = weights, replace(resources, n_jobs=1, memory_limit=None)
        seats = {} if resources.device_name == "cpu" else seats_of(client)
        self._seating = Seating(replace(self._resources, requires_gpu=is_gpu_required()), seats)
        self._held: list[Any] = []
        self._file_parts = table.partitions if isinstance(table.partitions, FileParts) else None
        if self._file_parts:
            self._file_parts.cut(max(1, sum(client.nthreads().values())))

    def count_values(self, refuses_early: bool) -> TableCounts:
        table = self._table
        self._factored = factored = self._read(table.positions)
        self._own_weights = own_weights = self._shared_out(lambda: factored)
        counts = TableCounts(table, self._weights, self._map_batches, scan_column, refuses_early)
        self._lengths: list[int] = []
        count = partial(_count_partition, len(table.positions))
        files_read = []
        for n_rows, columns, file_read in self.each(count, factored, own_weights):
            files_read.append(file_read)
            self._lengths.append(n_rows)
            counts.absorb(n_rows, columns)
            report(f"Reading: {counts.n_rows:,} rows", len(self._lengths) / len(factored))
        self._absorb(files_read)
        check_length(self._weights, counts.n_rows)
        return counts

    def weigh(self, weights: HostArray) -> None:
        self._own_weights = [weights[rows] for rows in _row_ranges(self._lengths)]

    def encode(self, inference: Inference, positions: Sequence[int], n_clusters: int) -> Source:
        layout, lengths, wanted = (
            inference.codebook.layout,
            self._lengths,
            self._resources.device_name,
        )
        report("Encoding")
        share = -(-sum(lengths) // max(1, len(self._client.nthreads())))
        n_threads = max(self._client.nthreads().values(), default=1)
        loader = Loader(layout, inference.n_codes, self._seating, share, n_threads, n_clusters)
        load = partial(_load_partition, loader, inference.codebook, positions)
        every = zip(self._factored, self._own_weights, _row_ranges(lengths), strict=True)
        filled = [arguments for arguments, n_rows in zip(every, lengths, strict=True) if n_rows]
        partitions = self._hold(self._submit(load, *zip(*filled, strict=True)))
        devices = sorted(set(self.each(Partition.device_name, partitions)))
        _release(self._factored)
        if wanted.startswith("cuda") and "cpu" in devices:
            warn_of_fallback(
                f"device={wanted!r} cannot be used on some Dask workers, which run on the CPU. "
                "Their logs say why."
            )
        # This process works only on samples.
        kernel = choose_kernel(layout, inference.n_codes, HOST, sum(lengths), n_clusters)
        return _DaskSource(kernel, sum(lengths), self, partitions, ", ".join(devices))

    def map_chunks(
        self, codebook: Codebook, task: Callable[[Chunk], Result], n_clusters: int
    ) -> Iterator[tuple[Result, Mismatches]]:
        table = self._table
        names = [table.names[position] for position in table.positions]
        one_pass = methodcaller("map_chunks", codebook, task, n_clusters)
        on_worker = delayed(partial(_map_partition, one_pass, names, self._seating), "gpucat-map")

        def tasks() -> list[Any]:
            own_weights = self._shared_out(lambda: self._read(table.positions[:1]))
            return list(map(on_worker, table.partitions, own_weights))

        is_empty, files_read = True, []
        for results, file_read in self._gathered(self._start_reading(tasks)):
            files_read.append(file_read)
            is_empty = is_empty and not results
            yield from results
        self._absorb(files_read)
        if is_empty:
            check_length(None, 0)

    def each(self, task: Callable[..., Result], *arguments: Sequence[Any]) -> Iterator[Result]:
        """The task's result for each partition, in order."""
        return self._gathered(self._submit(task, *arguments))

    def close(self) -> None:
        _release(self._held)

    def _map_batches(self, task: Callable[[LazyBatch, int], Result]) -> Iterator[Result]:
        on_partition, rows = partial(_map_own_batches, task), _row_ranges(self._lengths)
        return chain.from_iterable(self.each(on_partition, self._factored, self._own_weights, rows))

    def _read(self, positions: Sequence[int]) -> list[Any]:
        names = [self._table.names[position] for position in positions]
        read = delayed(partial(Factored.read, names, self._resources), "gpucat-read")
        return self._start_reading(lambda: list(map(read, self._table.partitions)))

    def _start_reading(self, tasks: Callable[[], list[Any]]) -> list[Any]:
        """Futures of a task for each partition, once the cuts within files are known to be sound.

        If a span fails, one worker reads its whole file. That mends a wrong cut or a late change
        of encoding, and gives a true error its true line number.
        """
        while True:
            futures = self._hold(self._client.compute(tasks()))
            if not self._file_parts:
                return futures
            spans = {futures[at]: at for at in self._file_parts.span_positions}
            failed = []
            for n_done, future in enumerate(as_completed(spans), start=1):
                report("Reading", n_done / len(spans))
                if future.status == "error" and isinstance(future.exception(), InputError):
                    failed.append(spans[future])
            if not failed:
                return futures
            _release(futures)
            self._file_parts.rejoin(failed)

    def _absorb(self, files_read: Sequence[Any]) -> None:
        if self._file_parts:
            self._file_parts.absorb(files_read)

    def _shared_out(self, factored: Callable[[], Sequence[Any]]) -> Sequence[HostArray | None]:
        """Each partition's weights."""
        if self._weights is None:
            return [None] * len(self._table.partitions)
        lengths = list(self.each(Factored.count_rows, factored()))
        check_length(self._weights, sum(lengths))
        return [self._weights[rows] for rows in _row_ranges(lengths)]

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


class _DaskSource(Source):
    def __init__(
        self,
        kernel: Kernel,
        n_rows: int,
        runner: DaskRunner,
        partitions: Sequence[Any],
        device_name: str,
    ) -> None:
        super().__init__(kernel, n_rows)
        self._runner, self._partitions, self.device_name = runner, partitions, device_name

    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        results = self._runner.each(partial(run_on_partition, task), self._partitions)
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
    file_read: FileTable | None

    @classmethod
    def read(cls, names: Sequence[str], resources: Resources, partition: Any) -> "Factored":
        table = _open_columns(partition, names)
        most_rows = batch_rows(table, resources, Workers(1))
        with table.device.active():
            lazy_batches = table.read(table.positions, most_rows)
            batches = [lazy.fetch() for lazy in lazy_batches if lazy.n_rows]
        return cls(batches, most_rows, _if_file(partition))

    def count_rows(self) -> int:
        return sum(batch.n_rows for batch in self.batches)

    @property
    def home(self) -> Device:
        return Device.of(self.batches[0].groups[0].ids)

    def weighted(self, weights: HostArray | None) -> Iterator[LazyBatch]:
        stop = 0
        for batch in self.batches:
            start, stop = stop, stop + batch.n_rows
            own = None if weights is None else weights[start:stop]
            yield LazyBatch.of(batch, own)

    def __sizeof__(self) -> int:
        """Dask goes by this when it spills to disk."""
        return sum(map(batch_bytes, self.batches))


def _count_partition(
    n_columns: int, factored: Factored, weights: HostArray | None
) -> tuple[int, list[ValueCounts], FileTable | None]:
    columns_counts, n_rows = bounded_counts(n_columns), factored.count_rows()
    for lazy in factored.weighted(weights):
        with factored.home.active():
            for column, levels, totals in tally_batch(lazy.fetch(), lazy.weights, n_rows):
                columns_counts[column].add(levels, totals)
    for value_counts in columns_counts:
        value_counts.merged()
    return n_rows, columns_counts, factored.file_read


def _map_own_batches(
    task: Callable[[LazyBatch, int], Any],
    factored: Factored,
    weights: HostArray | None,
    rows: slice,
) -> list[Any]:
    firsts = accumulate((batch.n_rows for batch in factored.batches), initial=rows.start)
    return list(map(task, factored.weighted(weights), firsts))


@dataclass(frozen=True)
class Seating:
    """The client's resources, and each worker's turn among the GPUs of its machine."""

    resources: Resources
    seats: Mapping[Any, int]

    def here(self) -> Resources:
        return replace(self.resources, seat=own_seat(self.seats))


@dataclass(frozen=True)
class Loader:
    """How any worker makes chunks on its own device. `n_rows` is one worker's share."""

    layout: Layout
    n_codes: HostArray
    seating: Seating
    n_rows: int
    n_threads: int
    n_clusters: int

    def partition(
        self, loads: Iterable[Callable[[Kernel], Chunk]], first_row: int, home: Device
    ) -> "Partition":
        n_cells = self.n_rows * self.layout.n_columns
        resources = replace(self.seating.here(), n_jobs=self.n_threads)
        [device] = devices_for_a_fit(resources, home, n_cells, self.n_clusters)
        with device.active():
            kernel = choose_kernel(self.layout, self.n_codes, device, self.n_rows, self.n_clusters)
            chunks = [load(kernel) for load in loads]
        for chunk in chunks:
            chunk.first_row, first_row = first_row, first_row + chunk.n_rows
        return Partition(self, chunks)


def _load_partition(
    loader: Loader, codebook: Codebook, positions: Sequence[int],
    factored: Factored, weights: HostArray | None, rows: slice,
) -> "Partition":  # fmt: skip
    if factored.count_rows() != rows.stop - rows.start:
        raise InputError(
            "A lost partition was computed again, and now has other rows. Save the table as "
            "Parquet, and fit from that."
        )
    runs = grouped(factored.weighted(weights), factored.most_rows)
    loads = (partial(load_chunk, batches, codebook, positions) for batches in runs)
    return loader.partition(loads, rows.start, factored.home)


class Partition:
    """The chunks of one partition."""

    def __init__(self, loader: Loader, chunks: Sequence[Chunk]) -> None:
        self.loader, self.chunks = loader, chunks

    def device_name(self) -> str:
        return self.chunks[0].device.name

    def __sizeof__(self) -> int:
        """Wherever the rows are: Dask goes by this when it weighs moving them, too."""
        sizes = [chunk.device_bytes + 8 * chunk.n_rows for chunk in self.chunks]  # 8 for the cache

        def measured(rows: HostArray) -> HostArray:
            sizes.append(rows.nbytes)
            return rows

        for chunk in self.chunks:
            chunk.move_rows(measured)
        return sum(sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain codes, since Dask may spill it, or send it to a worker with another device."""
        parts = [chunk.run(_spelled_out) for chunk in self.chunks]
        return _reloaded, (self.loader, parts, self.chunks[0].first_row)


def _spelled_out(chunk: Chunk) -> tuple[Rows, HostArray | None]:
    rows = chunk.rows_at(np.arange(chunk.n_rows))
    codes = rows.codes.astype(narrowest(int(chunk.layout.widths.max())))
    return Rows(codes, rows.numbers), chunk.host_weights


def _reloaded(
    loader: Loader, parts: list[tuple[Rows, HostArray | None]], first_row: int
) -> Partition:
    n_codes = int(loader.layout.widths.max())
    # Copies, because Dask may hand over read-only buffers.
    encoded_batches = (
        Rows(rows.codes, _copy(rows.numbers)).as_encoded(n_codes, _copy(weights))
        for rows, weights in parts
    )
    return loader.partition((methodcaller("load", e) for e in encoded_batches), first_row, HOST)


def _copy(array: HostArray | None) -> HostArray | None:
    return None if array is None else np.array(array)


def run_on_partition(task: Callable[[Chunk], Any], partition: Partition) -> list[Any]:
    return [on_host(chunk.run(task)) for chunk in partition.chunks]


def _open_columns(partition: Any, names: Sequence[str]) -> Table:
    table = open_table(partition)
    return replace(table, selected=table.locate(names, "X"))


def _if_file(partition: Any) -> FileTable | None:
    """Once read, it holds notes for the client."""
    return partition if isinstance(partition, FileTable) else None


def _map_partition(
    one_pass: Callable[[LocalRunner], Iterator[Any]], names: Sequence[str], seating: Seating,
    partition: Any, weights: HostArray | None,
) -> tuple[list[Any], FileTable | None]:  # fmt: skip
    table = _open_columns(partition, names)
    with closing(LocalRunner(table, weights, seating.here())) as runner:
        results = [] if table.n_rows == 0 else [on_host(part) for part in one_pass(runner)]
    return results, _if_file(partition)
