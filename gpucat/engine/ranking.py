"""Finding the rows that score highest."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, HostArray, to_host
from gpucat.kernels.block import Block
from gpucat.sources.source import Source
from gpucat.tables.batch import Rows, join_rows

Scores = Callable[[Block], Array]


def best_rows(source: Source, scores: Scores, count: int = 1) -> tuple[Rows, HostArray]:
    """Up to `count` rows with their scores, the earlier row first if tied.

    Rows of weight 0 and scores of minus infinity are passed over.
    """
    rows, found = zip(*source.map(partial(_best_in_block, scores, count)), strict=True)
    every_score = np.concat(found)
    order = np.argsort(-every_score, kind="stable")[:count]
    order = order[every_score[order] > -np.inf]
    return join_rows(rows).pick(order), every_score[order]


def _best_in_block(scores: Scores, count: int, block: Block) -> tuple[Rows, HostArray]:
    xp, values = block.place.xp, scores(block)
    if block.weights is not None:
        values = xp.where(block.weights > 0, values, -xp.inf)
    if count == 1:
        best = xp.reshape(xp.argmax(values), (1,))
    else:
        best = xp.argsort(-values, stable=True)[: min(count, block.n_rows)]
    return block.take(best).to(HOST), to_host(xp.take(values, best))


def first_distinct(cells: HostArray, numbers: HostArray | None) -> HostArray:
    """The positions of the rows that differ from all before them."""
    first_seen: dict[bytes, int] = {}
    for index, row in enumerate(cells):
        first_seen.setdefault(
            row.tobytes() + (b"" if numbers is None else numbers[index].tobytes()), index
        )
    return np.array(list(first_seen.values()))
