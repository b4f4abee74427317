"""The two forms that a run of rows takes on its way from the user's table to a kernel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpucat.arrays import Array, HostArray, Place

Factors = tuple[Array, HostArray]
"""A column as ids, and the value that each id stands for. One past the last value is missing."""


@dataclass(frozen=True)
class Slab:
    """Some columns of a batch that share one matrix of ids, often a view of the user's own."""

    ids: Array
    columns: Sequence[int]
    levels: Sequence[HostArray]


@dataclass(frozen=True)
class Batch:
    """Rows with ids of their own, made before the whole table's categories are known."""

    n_rows: int
    slabs: Sequence[Slab]

    def places(self) -> Iterator[tuple[int, Slab, int]]:
        """Each column's number, its slab and its position there."""
        for slab in self.slabs:
            for position, column in enumerate(slab.columns):
                yield column, slab, position

    def owning(self) -> "Batch":
        """The same rows, sharing no memory with the user's arrays."""
        place = Place.of(self.slabs[0].ids)
        with place.active():
            copies = [replace(s, ids=place.xp.asarray(s.ids, copy=True)) for s in self.slabs]
        return Batch(self.n_rows, copies)


@dataclass(frozen=True)
class CodeSlab:
    """Column `columns[i]` holds the codes `lookup[starts[i] + ids[:, positions[i]]]`."""

    ids: Array
    positions: HostArray
    columns: HostArray
    starts: HostArray
    lookup: HostArray


@dataclass(frozen=True)
class Chunk:
    """Rows in the table's final codes. Kernels apply the look-ups as they load it."""

    n_rows: int
    slabs: Sequence[CodeSlab]
    numbers: Array | None = None
    weights: Array | None = None


@dataclass(frozen=True)
class Rows:
    """A few rows spelled out: (r, m) codes, and (r, p) scaled numbers if there are any."""

    codes: Array
    numbers: Array | None = None

    def __len__(self) -> int:
        return int(self.codes.shape[0])

    def pick(self, indices: Array) -> "Rows":
        xp = Place.of(self.codes).xp
        numbers = None if self.numbers is None else xp.take(self.numbers, indices, axis=0)
        return Rows(xp.take(self.codes, indices, axis=0), numbers)

    def starts_with(self, others: "Rows") -> bool:
        """For rows on the host."""
        if not np.array_equal(self.codes[: len(others)], others.codes):
            return False
        if self.numbers is None or others.numbers is None:
            return self.numbers is others.numbers
        return np.array_equal(self.numbers[: len(others)], others.numbers, equal_nan=True)

    def to(self, place: Place) -> "Rows":
        numbers = None if self.numbers is None else place.put(self.numbers)
        return Rows(place.put(self.codes), numbers)

    def as_chunk(self, n_codes: int, weights: Array | None = None) -> Chunk:
        columns = np.arange(self.codes.shape[1])
        slab = CodeSlab(self.codes, columns, columns, np.zeros_like(columns), np.arange(n_codes))
        return Chunk(len(self), [slab], self.numbers, weights)


def join_rows(parts: Sequence[Rows]) -> Rows:
    xp = Place.of(parts[0].codes).xp
    numbers = [part.numbers for part in parts if part.numbers is not None]
    return Rows(xp.concat([part.codes for part in parts]), xp.concat(numbers) if numbers else None)


def narrowest(largest: int) -> type[np.integer]:
    return np.uint8 if largest < 2**8 else np.uint16 if largest < 2**16 else np.int32


def stack_columns(n_rows: int, factored: dict[int, Factors]) -> list[Slab]:
    """Gather host columns into one slab per width of id."""
    by_type: dict[type, list[int]] = {}
    for column, (_, levels) in factored.items():
        by_type.setdefault(narrowest(len(levels)), []).append(column)
    slabs = []
    for id_type, columns in by_type.items():
        planes: HostArray = np.empty((len(columns), n_rows), dtype=id_type)
        for plane, column in zip(planes, columns, strict=True):
            np.copyto(plane, factored[column][0], casting="unsafe")
        slabs.append(Slab(planes.T, columns, [factored[column][1] for column in columns]))
    return slabs
