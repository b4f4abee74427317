"""Where batches wait, from being read until the whole table's categories are known."""

import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import InputError
from gpucat.kernels.tally import tally
from gpucat.sources.budget import Budget
from gpucat.sources.cache import DiskCache
from gpucat.tables.batch import Batch, Slab
from gpucat.tables.inventory import held_values
from gpucat.tables.table import Piece

Result = TypeVar("Result")
Tally = tuple[int, HostArray, HostArray]
"""A column's number, its levels, and their weights."""

_ARRAY_OVERHEAD = 128


@dataclass(frozen=True)
class Staged:
    """A batch that `fetch` gives back, and the bytes of the budget that it holds meanwhile."""

    n_rows: int
    fetch: Callable[[], Batch]
    weights: HostArray | None
    claimed: int = 0


def stage(
    batch: Batch, weights: HostArray | None, piece: Piece | None, budget: Budget, cache: DiskCache
) -> Staged:
    """In memory if there is room. Else a `piece` of a table in memory is factored again later."""
    if budget.claim(n_bytes := batch_bytes(batch)):
        return Staged(batch.n_rows, partial(replace, batch), weights, n_bytes)
    if piece is not None:
        return Staged(batch.n_rows, piece.factor, weights)
    slabs = [
        Slab(_stored_ids(slab.ids, cache), slab.columns, _StoredLevels(slab.levels, cache))
        for slab in batch.slabs
    ]
    return Staged(batch.n_rows, partial(Batch, batch.n_rows, slabs), weights)


def _stored_ids(ids: Any, cache: DiskCache) -> Any:
    return cache.store(ids) if isinstance(ids, np.ndarray) else ids


def batch_bytes(batch: Batch) -> int:
    """Of the host's memory. Ids on another device take none."""
    total = 0
    for slab in batch.slabs:
        total += slab.ids.nbytes if isinstance(slab.ids, np.ndarray) else 0
        for levels in slab.levels:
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


def tally_batch(batch: Batch, weights: HostArray | None, table_rows: int | None) -> list[Tally]:
    tallies: list[Tally] = []
    n_cells = (table_rows or batch.n_rows) * sum(len(slab.columns) for slab in batch.slabs)
    for slab in batch.slabs:
        tallies += zip(slab.columns, slab.levels, tally(slab, weights, n_cells), strict=True)
    return tallies


def scan_column(
    column: int, task: Callable[[HostArray, HostArray], Result], staged: Staged
) -> Result:
    """Run a task on the values that one column of a batch holds, and their weights."""
    slab, index = next((s, i) for found, s, i in staged.fetch().places() if found == column)
    alone = Slab(slab.ids[:, index : index + 1], [column], [slab.levels[index]])
    [totals] = tally(alone, staged.weights, staged.n_rows)
    return task(*held_values(alone.levels[0], totals)[:2])
