"""Rows as they are read: each column as small ids, with the value that each id stands for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpucat.arrays import Array, Device, HostArray

Factors = tuple[Array, HostArray]
"""A column as ids, and the value that each id stands for. One past the last value is missing."""


@dataclass(frozen=True)
class ColumnGroup:
    """Some columns of a batch that share one matrix of ids, often a view of the user's own."""

    ids: Array
    columns: Sequence[int]
    levels: Sequence[HostArray]


@dataclass(frozen=True)
class Batch:
    """Rows with ids of their own, made before the whole table's categories are known."""

    n_rows: int
    groups: Sequence[ColumnGroup]

    def columns(self) -> Iterator[tuple[int, ColumnGroup, int]]:
        """Each column's number, its column group and its position there."""
        for group in self.groups:
            for position, column in enumerate(group.columns):
                yield column, group, position

    def owning(self) -> "Batch":
        """The same rows, sharing no memory with the user's arrays."""
        device = Device.of(self.groups[0].ids)
        with device.active():
            copies = [replace(s, ids=device.xp.asarray(s.ids, copy=True)) for s in self.groups]
        return Batch(self.n_rows, copies)


def narrowest(largest: int) -> type[np.integer]:
    return np.uint8 if largest < 2**8 else np.uint16 if largest < 2**16 else np.int32


def stack_columns(n_rows: int, factored: dict[int, Factors]) -> list[ColumnGroup]:
    """Gather host columns into one column group per width of id."""
    by_type: dict[type, list[int]] = {}
    for column, (_, levels) in factored.items():
        by_type.setdefault(narrowest(len(levels)), []).append(column)
    groups = []
    for id_type, columns in by_type.items():
        planes: HostArray = np.empty((len(columns), n_rows), dtype=id_type)
        for plane, column in zip(planes, columns, strict=True):
            np.copyto(plane, factored[column][0], casting="unsafe")
        groups.append(ColumnGroup(planes.T, columns, [factored[column][1] for column in columns]))
    return groups


@dataclass(frozen=True)
class LazyBatch:
    """A batch that any thread can `fetch`: from the user's table, from memory or from disk.

    `claimed` is the bytes of the memory budget that it holds meanwhile.
    """

    n_rows: int
    fetch: Callable[[], Batch]
    weights: HostArray | None = None
    claimed: int = 0

    @classmethod
    def of(cls, batch: Batch, weights: HostArray | None = None, claimed: int = 0) -> "LazyBatch":
        return cls(batch.n_rows, partial(replace, batch), weights, claimed)
