"""The exact silhouette under the matching distance, in two passes over the rows.

A row's summed distance to a cluster's rows depends on that cluster's counts alone, so it is one
more cost table, and no pair of rows is ever compared.
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import one_hot
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.steps import steps_of
from gpucat.sources.source import Source

Labeller = Callable[[Chunk], Array]
"""A chunk's int32 labels, below k, on the chunk's device. It can be pickled."""


def count_by_label(source: Source, marginals: Marginals, labeller: Labeller, k: int) -> Counts:
    return Counts.of_sweep(Totals(reduce(add, source.map(partial(_count, labeller, k)))), marginals)


def silhouette(
    source: Source, marginals: Marginals, labeller: Labeller, k: int, as_prepared: bool = False
) -> float:
    """The weighted mean silhouette, where a weight is that many copies of the row.

    Two rows are as far apart as the summed weight of the columns in which they differ; ignored
    cells and number columns add nothing. A row scores 0 if its cluster weighs 1 or less, or if
    no other cluster has rows. With `as_prepared`, two answers on a scale differ by its steps, and
    a cluster's ignored cells are like its others, or one of many blanks would be near every row.
    """
    counts = count_by_label(source, marginals, labeller, k)
    if np.count_nonzero(counts.weights) < 2:
        return 0.0
    mismatches = marginals.layout.spread(counts.sizes) - counts.values
    if as_prepared:
        steps = steps_of(marginals)
        wide = steps.marginals.layout
        values = steps.counts(counts.frequencies * counts.weights[:, None])
        mismatches = steps.costs(wide.spread(wide.total(values)) - values)
    distances = CostTable(mismatches * marginals.slot_weights)
    total = sum(source.map(partial(_summed_scores, labeller, distances, counts.weights)))
    return total / float(counts.weights.sum())


def _count(labeller: Labeller, k: int, chunk: Chunk) -> HostArray:
    return chunk.count_labels(labeller(chunk), k)


def _summed_scores(labeller: Labeller, table: CostTable, weights: HostArray, chunk: Chunk) -> float:
    xp, put, k = chunk.device.xp, chunk.device.put, table.n_clusters
    labels, is_empty = labeller(chunk), put(weights[:, None] <= 0)
    sizes = put(np.where(weights > 0, weights, 1.0)[:, None])
    companions = put(np.where(weights > 1, weights - 1, np.inf))
    total: Array = 0.0
    for rows in chunk.tiles(k):
        sums, is_own = chunk.costs(table, rows), one_hot(labels[rows], k, chunk.device) > 0
        others = xp.take(companions, labels[rows])
        within = xp.sum(xp.where(is_own, sums, 0.0), axis=0) / others
        nearest = xp.min(xp.where(is_own | is_empty, xp.inf, sums / sizes), axis=0)
        larger = xp.maximum(within, nearest)
        scores = (nearest - within) / xp.where(larger > 0, larger, 1.0)
        scores = xp.where(xp.isinf(others), 0.0, scores)
        total = total + xp.sum(scores if chunk.weights is None else scores * chunk.weights[rows])
    return float(total)
