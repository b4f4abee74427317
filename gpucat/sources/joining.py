"""Joining small batches, since every block costs each sweep some time whatever its size."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.sources.staging import Staged
from gpucat.tables.batch import Chunk, CodeSlab, narrowest
from gpucat.tables.schema import Schema

_SMALL_SHARE = 16  # a batch is small if this many would fit in one block


def grouped(batches: Iterable[Staged], most_rows: int) -> Iterator[list[Staged]]:
    """Runs of small batches with at most `most_rows` in all. Any other batch is alone."""
    group: list[Staged] = []
    n_rows = 0
    for batch in batches:
        room = batch.n_rows if batch.n_rows * _SMALL_SHARE <= most_rows else most_rows
        if group and n_rows + room > most_rows:
            yield group
            group, n_rows = [], 0
        group.append(batch)
        n_rows += room
    if group:
        yield group


def encode_group(group: Sequence[Staged], schema: Schema, positions: Sequence[int]) -> Chunk:
    chunks = [schema.encode(staged.fetch(), positions, staged.weights) for staged in group]
    if len(chunks) == 1:
        return chunks[0]
    planes: list[list[HostArray]] = [[] for _ in schema.layout.widths]
    types = [narrowest(width - 1) for width in schema.layout.widths.tolist()]
    for chunk in chunks:
        for slab in chunk.slabs:
            ids = to_host(slab.ids)
            for position, column, start in zip(
                slab.positions, slab.columns, slab.starts, strict=True
            ):
                planes[column].append(slab.lookup[start:][ids[:, position]].astype(types[column]))
    slabs = []
    for code_type in dict.fromkeys(types):
        columns = np.flatnonzero([kind is code_type for kind in types])
        codes = np.stack([np.concat(planes[column]) for column in columns]).T
        unchanged = np.arange(schema.layout.widths[columns].max())
        positions_in_slab = np.arange(len(columns))
        slabs.append(CodeSlab(codes, positions_in_slab, columns, 0 * columns, unchanged))
    numbers = [to_host(chunk.numbers) for chunk in chunks if chunk.numbers is not None]
    weights = [chunk.weights for chunk in chunks if chunk.weights is not None]
    return Chunk(
        sum(chunk.n_rows for chunk in chunks),
        slabs,
        np.concat(numbers) if numbers else None,
        np.concat(weights) if weights else None,
    )
