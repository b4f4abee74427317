"""Some rows of a table, read in one pass as a finished fit read its own."""

from collections.abc import Callable, Iterator

import numpy as np

from gpucat.arrays import HOST, HostArray, to_host
from gpucat.kernels.block import Block
from gpucat.kernels.cost_table import CostTable
from gpucat.tables.batch import Rows, join_rows

Visit = Callable[[Callable[[CostTable, Block], Rows | None], HostArray], Iterator[Rows | None]]
"""Runs a task on each block of the table, with these weights on the rows."""


def draw_subset(
    visit: Visit, weights: HostArray, size: int, rng: np.random.Generator
) -> tuple[Rows, HostArray]:
    """At most `size` rows on the host, and their weights. No split into blocks changes them."""
    if np.count_nonzero(weights) > size:
        below = np.cumsum(weights)
        marks = (np.arange(size) + rng.random(size)) / size * below[-1]
        weights = np.bincount(np.searchsorted(below, marks), minlength=len(below)).astype(float)
    parts = [part for part in visit(_weighted_rows, weights) if part is not None]
    return join_rows(parts), weights[weights > 0]


def _weighted_rows(_: CostTable, block: Block) -> Rows | None:
    present = np.flatnonzero(to_host(block.weights))
    return block.take(block.place.put(present)).to(HOST) if len(present) else None
