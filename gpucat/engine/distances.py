"""What the starts ask of rows: their density, their distance to centres, and which are best."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, HostArray, to_host
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Block
from gpucat.kernels.cost_table import exactly_summable
from gpucat.rules.counts import Whole
from gpucat.sources.source import Source

Scores = Callable[[Block], Array]


def slot_densities(whole: Whole) -> HostArray:
    """g times n. Counted in rows, densities are whole numbers, and their ties are exact."""
    return exactly_summable(whole.counts * whole.slot_weights, whole.layout)


def density(whole: Whole, block: Block) -> Array:
    """A row of weight 0 has none."""
    if "density" not in block.notes:
        sums = block.row_sums(slot_densities(whole))
        if block.weights is not None:
            sums = block.place.xp.where(block.weights > 0, sums, 0.0)
        block.notes["density"] = sums
    return block.notes["density"]


def mismatches(whole: Whole, rows: Rows, index: int = 0) -> HostArray:
    """What each category adds to the distance from one of these rows."""
    differs = whole.summable_weights.copy()
    differs[whole.slots_of(Rows(rows.codes[index]))] = 0.0
    return differs


def distance(whole: Whole, row: Rows, block: Block) -> Array:
    """d to one row: the weight of the columns that differ, plus the numbers' squared distance."""
    distances = block.row_sums(mismatches(whole, row))
    if row.numbers is None:
        return distances
    centre = np.nan_to_num(row.numbers)
    gaps = [block.number_costs(centre, tile)[0, :] for tile in block.tiles(1)]
    return distances + block.place.xp.concat(gaps)


def away(whole: Whole, centres: Rows, block: Block) -> Array:
    """d to the nearest centre. Each centre that is added to the last call's costs one pass."""
    known, nearest = block.notes.pop("away", (None, None))
    if known is None or not centres.starts_with(known):
        known, nearest = (), None
    for index in range(len(known), len(centres)):
        to_centre = distance(whole, centres.pick(np.array([index])), block)
        nearest = to_centre if nearest is None else block.place.xp.minimum(nearest, to_centre)
    block.notes["away"] = centres, nearest
    return nearest


def unless_taken(scores: Array, whole: Whole, centres: Rows | None, block: Block) -> Array:
    """Scores that pass over the rows which equal a centre."""
    if centres is None:
        return scores
    xp = block.place.xp
    return xp.where(away(whole, centres, block) > 0, scores, -xp.inf)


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
