"""Changes to a set of clusters that sweeps alone cannot make: merges, splits and swaps of modes."""

from collections.abc import Iterator
from functools import partial, reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray, on_grid
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.modes import ModeRule
from gpucat.sources.source import Source

_SWAPS_AT_ONCE = 8


def merged(counts: Counts, k: int, centres: HostArray | None = None) -> Counts:
    """Join, again and again, the two clusters whose union adds least to the inertia.

    That is of the one-hot table, unless the clusters' `centres` in another space are given.
    """
    if len(counts) <= k:
        return counts
    distances = _squared_distances(_one_hot_centres(counts) if centres is None else centres)
    groups = _ward_groups(distances, np.maximum(counts.weights, 1e-100), k)
    membership = (groups == np.unique(groups)[:, None]).astype(np.float64)
    totals = counts.totals
    moments = None if totals.moments is None else membership @ totals.moments
    return Counts.of_sweep(Totals(membership @ totals.counts, moments), counts.marginals)


def _one_hot_centres(counts: Counts) -> HostArray:
    points = counts.frequencies * np.sqrt(counts.marginals.slot_weights)
    return points if counts.centres is None else np.concat([points, counts.centres], axis=1)


def _squared_distances(points: HostArray) -> HostArray:
    # On a coarse grid the products are exact, so ties fall alike with every BLAS.
    points = on_grid(points, np.sqrt((points * points).sum(axis=1).max()), 24)
    products = points @ points.T
    norms = np.diag(products)
    return norms[:, None] + norms - 2 * products


def _ward_groups(distances: HostArray, weights: HostArray, k: int) -> HostArray:
    """Each cluster's group. SciPy's linkage takes no weights, hence Lance and Williams' update."""
    weights, groups = weights.copy(), np.arange(len(weights))
    rises = distances * (weights[:, None] * weights / (weights[:, None] + weights))
    np.fill_diagonal(rises, np.inf)
    for _ in range(len(weights) - k):
        kept, gone = np.unravel_index(np.argmin(rises), rises.shape)
        joined = (weights + weights[kept]) * rises[kept] + (weights + weights[gone]) * rises[gone]
        joined -= weights * rises[kept, gone]
        weights[kept] += weights[gone]
        rises[kept] = rises[:, kept] = joined / (weights + weights[kept])
        rises[gone] = rises[:, gone] = np.inf
        groups[groups == gone] = kept
    return groups


def with_best_split(counts: Counts) -> Counts | None:
    """One more cluster, by the split that surely lowers the one-hot inertia most.

    The rows that hold the category leave. Their other columns are taken to be as the rest of
    the cluster's, so the next sweep can only gain more.
    """
    marginals, layout, f = counts.marginals, counts.layout, counts.frequencies
    purity = layout.spread(layout.total(f * f))
    is_part = (f > 0) & (f < 1 - 1e-9) & marginals.active
    purity_after = f + (purity - f * f) / np.where(is_part, 1 - f, 1)
    gains = layout.spread(counts.sizes) * (purity_after - purity) * marginals.slot_weights * is_part
    if (gain := gains.max()) <= 0:
        return None
    cluster, slot = np.unravel_index(np.argmax(gains >= gain * (1 - 1e-9)), gains.shape)

    totals, column = counts.totals, np.searchsorted(layout.starts, slot, side="right") - 1
    share = totals.counts[cluster, slot] / counts.weights[cluster]
    leaving = totals.counts[cluster] * share
    leaving[layout.starts[column] : layout.unseen_slots[column]] = 0.0
    leaving[slot] = totals.counts[cluster, slot]
    values = np.concat([totals.counts, leaving[None]])
    values[cluster] -= leaving
    moments = totals.moments
    if moments is not None:
        moments = np.concat([moments, moments[:, [cluster]] * share], axis=1)
        moments[:, cluster] *= 1 - share
    return Counts.of_sweep(Totals(values, moments), marginals)


def swapped(source: Source, counts: Counts, most_steps: int) -> Counts:
    """Swap categories of the modes while that lowers the cost, and return the modes as a start.

    Plain k-modes misses these moves when many rows are tied between clusters. A swap gains on
    every row that holds the new category and has that cluster among its cheapest. It loses only
    on rows that hold the old one and have no other cluster as cheap. So a swap can pay even when
    the old category is the commoner.
    """
    marginals, modes = counts.marginals, counts.modes().slots
    cost, gains = _cost_and_gains(source, marginals, modes)
    per_cluster = _SWAPS_AT_ONCE
    for _ in range(most_steps):
        if gains.max() <= 0:
            break
        trial = _with_swaps(marginals, modes, gains, per_cluster)
        trial_cost, trial_gains = _cost_and_gains(source, marginals, trial)
        if trial_cost < cost * (1 - 1e-12):
            modes, cost, gains = trial, trial_cost, trial_gains
        else:
            per_cluster //= 2  # swaps can spoil each other; one alone never fails
    return _as_start(marginals, modes)


def _with_swaps(
    marginals: Marginals, modes: HostArray, gains: HostArray, per_cluster: int
) -> HostArray:
    """Each cluster's best few swaps or, with `per_cluster` of 0, the one best swap of all."""
    by_column = marginals.layout.largest(gains)
    if per_cluster:
        is_chosen = np.argsort(np.argsort(-by_column, axis=1, stable=True), axis=1) < per_cluster
    else:
        is_chosen = np.arange(modes.size).reshape(modes.shape) == by_column.argmax()
    return np.where(is_chosen & (by_column > 0), marginals.first_largest(gains), modes)


def _cost_and_gains(
    source: Source, marginals: Marginals, modes: HostArray
) -> tuple[float, HostArray]:
    """The cost of these modes, and the least that a swap to each (k, Q) category gains."""
    start = _as_start(marginals, modes)
    totals = reduce(add, source.map(partial(_count_ties, ModeRule().table(start))))
    alone, tied = np.split(totals.counts, 2)
    at_stake = marginals.layout.spread(np.take_along_axis(alone, modes, axis=1))
    gains = (tied - at_stake) * marginals.slot_weights * marginals.active * (1 - start.values)
    return totals.other_cost, gains


def _as_start(marginals: Marginals, modes: HostArray) -> Counts:
    return Counts(
        Totals(marginals.layout.one_hot(modes)), marginals, np.ones(len(modes), dtype=bool)
    )


def _count_ties(table: CostTable, chunk: Chunk) -> Totals:
    """(2k, Q): the rows for which a cluster alone is cheapest, then with those where it ties."""
    xp, cost = chunk.device.xp, 0.0

    def shares() -> Iterator[tuple[slice, Array]]:
        nonlocal cost
        for rows in chunk.tiles(2 * table.n_clusters):
            costs = chunk.costs(table, rows)
            lowest = xp.min(costs, axis=0)
            weights = xp.ones_like(lowest) if chunk.weights is None else chunk.weights[rows]
            tied = xp.astype(costs == lowest, xp.float64) * weights
            is_alone = xp.astype(xp.sum(tied, axis=0) == weights, xp.float64)
            cost = cost + xp.sum(lowest * weights)
            yield rows, xp.concat([tied * is_alone, tied])

    counts = chunk.count_shares(shares(), 2 * table.n_clusters)
    return Totals(counts, other_cost=float(cost))
