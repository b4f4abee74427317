"""From a table's batches to loaded rows: the one path of fit, predict, `partial_fit` and Dask."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from gpucat.arrays import HostArray, on_grid, to_host
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import EncodedBatch, EncodedColumnGroup
from gpucat.codebook.table_counts import Tally
from gpucat.codebook.value_counts import held_values
from gpucat.errors import InputError, RowCountError
from gpucat.kernels.choose import SWEEPS_OF_A_FIT, portable_seconds
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.kernels.tally import tally
from gpucat.progress import report
from gpucat.readers.batch import Batch, ColumnGroup, LazyBatch, narrowest
from gpucat.readers.table import Table
from gpucat.sources.budget import Budget
from gpucat.sources.cache import DiskCache
from gpucat.threads import Workers

_FEWEST_CELLS = 2**19
_FEWEST_ROWS = 2048  # each batch also costs some microseconds per column
_MOST_CELLS = 2**25
_STREAMED_ROWS = 2**18
_LIMIT_PER_CELL = 16  # several batches are under way at once, each with its copies
Result = TypeVar("Result")

_ARRAY_OVERHEAD = 128
_SMALL_SHARE = 16  # a batch is small if this many would fit in one chunk


@dataclass(frozen=True)
class Resources:
    """Where the work is done, and how many rows at a time. None of it changes hard labels.

    `is_soft` says that the sweeps are soft ones, which repay a GPU sooner. `seat` is a Dask
    worker's turn among those that see the same GPUs.
    """

    device_name: str = "cpu"
    n_jobs: int | None = None
    chunk_rows: int | None = None
    memory_limit: int | None = None
    requires_gpu: bool = False
    is_soft: bool = False
    seat: int | None = None


def check_weights(sample_weight: Any) -> HostArray | None:
    """Weights rounded so finely that only their sums notice: those no longer depend on order."""
    if sample_weight is None:
        return None
    try:
        given = to_host(sample_weight) if hasattr(sample_weight, "device") else sample_weight
        weights = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers, one per row.") from None
    if weights.ndim != 1:
        raise InputError(f"sample_weight has shape {weights.shape}. Give one number per row.")
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise InputError(
            f"sample_weight is {weights[bad[0]]} at row {bad[0]}. Give finite weights of 0 or more."
        )
    if not weights.any():
        raise InputError("Every sample_weight is zero. Give at least one row a positive weight.")
    return on_grid(weights, weights.sum(), 52)


def batch_rows(table: Table, resources: Resources, workers: Workers) -> int:
    """Few enough rows to bound memory and keep each thread busy, in batches of equal size."""
    if resources.chunk_rows:
        return resources.chunk_rows
    n_rows, n_columns, limit = table.n_rows, len(table.positions), resources.memory_limit
    cells = _MOST_CELLS if limit is None else limit // _LIMIT_PER_CELL
    most = max(1, min(max(cells, _FEWEST_CELLS), _MOST_CELLS) // n_columns)
    if n_rows is None:
        return min(most, _STREAMED_ROWS)
    worth_a_thread, needed = (
        n_rows // max(_FEWEST_ROWS, _FEWEST_CELLS // n_columns),
        -(-n_rows // most),
    )
    if max(worth_a_thread, needed) <= 1:
        return max(1, n_rows)
    n_batches = max(min(2 * workers.count, worth_a_thread), needed)
    n_batches += -n_batches % workers.count
    return -(-n_rows // n_batches)


def weighted_batches(
    table: Table, most_rows: int, weights: HostArray | None
) -> Iterator[LazyBatch]:
    """The table's selected columns, each batch with its rows' weights."""
    if table.n_rows is not None:
        check_length(weights, table.n_rows)
    n_rows = 0
    for lazy in table.read(table.positions, most_rows):
        start, n_rows = n_rows, n_rows + lazy.n_rows
        report(f"Reading: {n_rows:,} rows", n_rows / table.n_rows if table.n_rows else None)
        if lazy.n_rows and (weights is None or n_rows <= len(weights)):
            yield lazy if weights is None else replace(lazy, weights=weights[start:n_rows])
    check_length(weights, n_rows)


def check_length(weights: HostArray | None, n_rows: int) -> None:
    if n_rows == 0:
        raise InputError("The table has no rows (0 samples). Check how it was read or filtered.")
    if weights is not None and len(weights) != n_rows:
        raise RowCountError(
            f"sample_weight has {len(weights):,} values, but the table has {n_rows:,} rows. Give "
            "one per row."
        )


def kept(
    lazy: LazyBatch, batch: Batch, can_fetch_again: bool, budget: Budget, cache: DiskCache
) -> LazyBatch:
    """Keep a fetched batch until the codebook is known: in memory if there is room, else on disk.

    One that is part of a table in memory is fetched again instead of going to disk.
    """
    if budget.claim(n_bytes := batch_bytes(batch)):
        return LazyBatch.of(batch, lazy.weights, n_bytes)
    if can_fetch_again:
        return lazy
    groups = [
        ColumnGroup(_stored_ids(g.ids, cache), g.columns, _StoredLevels(g.levels, cache))
        for g in batch.groups
    ]
    return LazyBatch.of(Batch(batch.n_rows, groups), lazy.weights)


def _stored_ids(ids: Any, cache: DiskCache) -> Any:
    return cache.store(ids) if isinstance(ids, np.ndarray) else ids


def batch_bytes(batch: Batch) -> int:
    """Of the host's memory. Ids on another device take none."""
    total = 0
    for group in batch.groups:
        total += group.ids.nbytes if isinstance(group.ids, np.ndarray) else 0
        for levels in group.levels:
            total += _ARRAY_OVERHEAD + levels.nbytes
            if levels.dtype == object and len(levels):
                some = levels[:: len(levels) // 16 + 1]
                total += sum(map(sys.getsizeof, some)) * len(levels) // len(some)
    return total


class _StoredLevels(Sequence[HostArray]):
    """Each column's levels are loaded only when asked for, so a column left out never is."""

    def __init__(self, levels: Sequence[HostArray], cache: DiskCache) -> None:
        try:
            parts = [pickle.dumps(values, pickle.HIGHEST_PROTOCOL) for values in levels]
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"A value cannot be written to the disk cache ({error}). Turn its column into "
                "text, or raise memory_limit."
            ) from None
        self._bounds = np.cumsum([0, *map(len, parts)])
        self._data = cache.store(np.frombuffer(b"".join(parts), np.uint8))

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, index: Any) -> Any:
        return pickle.loads(self._data[self._bounds[index] : self._bounds[index + 1]].data)


def tally_batch(
    batch: Batch, weights: HostArray | None, table_rows: int | None, n_sweeps: int = SWEEPS_OF_A_FIT
) -> list[Tally]:
    tallies: list[Tally] = []
    fewest_slots = 2 * sum(len(group.columns) for group in batch.groups)
    seconds = portable_seconds(table_rows or batch.n_rows, fewest_slots, 1, n_sweeps)
    for group in batch.groups:
        tallies += zip(group.columns, group.levels, tally(group, weights, seconds), strict=True)
    return tallies


def scan_column(
    column: int, task: Callable[[HostArray, HostArray], Result], lazy: LazyBatch, _first_row: int
) -> Result:
    """Run a task on the values that one column of a batch holds, and their weights."""
    group, index = next((s, i) for found, s, i in lazy.fetch().columns() if found == column)
    alone = ColumnGroup(group.ids[:, index : index + 1], [column], [group.levels[index]])
    [totals] = tally(alone, lazy.weights, 0.0)
    return task(*held_values(alone.levels[0], totals)[:2])


def grouped(batches: Iterable[LazyBatch], most_rows: int) -> Iterator[list[LazyBatch]]:
    """Runs of small batches with at most `most_rows` in all. Any other batch is alone.

    They are joined because every chunk costs each sweep some time, whatever its size.
    """
    run: list[LazyBatch] = []
    n_rows = 0
    for batch in batches:
        room = batch.n_rows if batch.n_rows * _SMALL_SHARE <= most_rows else most_rows
        if run and n_rows + room > most_rows:
            yield run
            run, n_rows = [], 0
        run.append(batch)
        n_rows += room
    if run:
        yield run


def load_chunk(
    batches: Sequence[LazyBatch], codebook: Codebook, positions: Sequence[int], kernel: Kernel
) -> Chunk:
    """Encode batches whose columns are those at `positions` of the fitted table, and load them.

    This is the only place that applies a codebook to a table's rows.
    """
    encoded = _encoded(batches, codebook, positions)
    with kernel.device.active():
        return kernel.load(encoded)


def _encoded(
    batches: Sequence[LazyBatch], codebook: Codebook, positions: Sequence[int]
) -> EncodedBatch:
    encoded_batches = [codebook.encode(lazy.fetch(), positions, lazy.weights) for lazy in batches]
    if len(encoded_batches) == 1:
        return encoded_batches[0]
    planes: list[list[HostArray]] = [[] for _ in codebook.layout.widths]
    types = [narrowest(width - 1) for width in codebook.layout.widths.tolist()]
    for encoded in encoded_batches:
        for group in encoded.groups:
            ids = to_host(group.ids)
            for position, column, start in zip(
                group.positions, group.columns, group.starts, strict=True
            ):
                planes[column].append(group.lookup[start:][ids[:, position]].astype(types[column]))
    groups = []
    for code_type in dict.fromkeys(types):
        columns = np.flatnonzero([kind is code_type for kind in types])
        codes = np.stack([np.concat(planes[column]) for column in columns]).T
        unchanged = np.arange(codebook.layout.widths[columns].max())
        positions_in_slab = np.arange(len(columns))
        groups.append(EncodedColumnGroup(codes, positions_in_slab, columns, 0 * columns, unchanged))
    numbers = [
        to_host(encoded.numbers) for encoded in encoded_batches if encoded.numbers is not None
    ]
    weights = [encoded.weights for encoded in encoded_batches if encoded.weights is not None]
    return EncodedBatch(
        sum(encoded.n_rows for encoded in encoded_batches),
        groups,
        np.concat(numbers) if numbers else None,
        np.concat(weights) if weights else None,
    )
