"""What the starts ask of rows: their density, their distance to centres, and which are best."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import exactly_summable
from gpucat.rules.counts import Marginals
from gpucat.sources.source import Source

Scores = Callable[[Chunk], Array]


def slot_densities(marginals: Marginals) -> HostArray:
    """g times n. Counted in rows, densities are whole numbers, and their ties are exact."""
    return exactly_summable(marginals.counts * marginals.slot_weights, marginals.layout)


def density(marginals: Marginals, chunk: Chunk) -> Array:
    """A row of weight 0 has none."""
    if "density" not in chunk.cache:
        chunk.cache["density"] = chunk.densities(slot_densities(marginals))
    return chunk.cache["density"]


def mismatches(marginals: Marginals, rows: Rows, index: int = 0) -> HostArray:
    """What each category adds to the distance from one of these rows."""
    differs = marginals.summable_weights.copy()
    differs[marginals.slots_of(Rows(rows.codes[index]))] = 0.0
    return differs


def distance(marginals: Marginals, row: Rows, chunk: Chunk) -> Array:
    """d to one row: the weight of the columns that differ, plus the numbers' squared distance."""
    distances = chunk.row_sums(mismatches(marginals, row))
    if row.numbers is None:
        return distances
    centre = np.nan_to_num(row.numbers)
    gaps = [chunk.number_costs(centre, tile)[0, :] for tile in chunk.tiles(1)]
    return distances + chunk.device.xp.concat(gaps)


def nearest_distance(marginals: Marginals, centres: Rows, chunk: Chunk) -> Array:
    """d to the nearest centre. Each centre that is added to the last call's costs one pass."""
    known, nearest = chunk.cache.pop("nearest_distance", (None, None))
    if known is None or not centres.starts_with(known):
        known, nearest = (), None
    for index in range(len(known), len(centres)):
        to_centre = distance(marginals, centres.pick(np.array([index])), chunk)
        nearest = to_centre if nearest is None else chunk.device.xp.minimum(nearest, to_centre)
    chunk.cache["nearest_distance"] = centres, nearest
    return nearest


def unless_taken(scores: Array, marginals: Marginals, centres: Rows | None, chunk: Chunk) -> Array:
    """Scores that pass over the rows which equal a centre."""
    if centres is None:
        return scores
    xp = chunk.device.xp
    return xp.where(nearest_distance(marginals, centres, chunk) > 0, scores, -xp.inf)


def best_rows(source: Source, scores: Scores, count: int = 1) -> tuple[Rows, HostArray]:
    """Up to `count` rows with their scores, the earlier row first if tied.

    Rows of weight 0 and scores of minus infinity are passed over.
    """
    rows, found = zip(*source.map(partial(_best_in_chunk, scores, count)), strict=True)
    every_score = np.concat(found)
    order = np.argsort(-every_score, kind="stable")[:count]
    order = order[every_score[order] > -np.inf]
    return join_rows(rows).pick(order), every_score[order]


def _best_in_chunk(scores: Scores, count: int, chunk: Chunk) -> tuple[Rows, HostArray]:
    xp, values = chunk.device.xp, scores(chunk)
    if count == 1:
        row, score = chunk.best_row(values)
        return row, np.array([score])
    if chunk.weights is not None:
        values = xp.where(chunk.weights > 0, values, -xp.inf)
    best = xp.argsort(-values, stable=True)[: min(count, chunk.n_rows)]
    return chunk.rows_at(to_host(best)), to_host(xp.take(values, best))


def first_distinct(cells: HostArray, numbers: HostArray | None) -> HostArray:
    """The positions of the rows that differ from all before them."""
    first_seen: dict[bytes, int] = {}
    for index, row in enumerate(cells):
        first_seen.setdefault(
            row.tobytes() + (b"" if numbers is None else numbers[index].tobytes()), index
        )
    return np.array(list(first_seen.values()))
