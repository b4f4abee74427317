"""Moves that plain k-modes cannot see, because many rows are tied between clusters.

Swapping a mode's category for another gains on every row that holds the new one and has that
cluster among its cheapest. It loses only on rows that hold the old one and have no other
cluster as cheap. So a swap can pay even when the old category is the commoner.
"""

from collections.abc import Iterator
from functools import partial, reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.kernels.block import Block
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.rules.counts import Counts, Whole
from gpucat.rules.modes import ModeRule
from gpucat.sources.source import Source

_SWAPS_AT_ONCE = 8


def swapped(source: Source, counts: Counts, most_steps: int) -> Counts:
    """A start whose modes cost no more than those of `counts`."""
    whole, modes = counts.whole, counts.modes().slots
    cost, gains = _appraise(source, whole, modes)
    per_cluster = _SWAPS_AT_ONCE
    for _ in range(most_steps):
        if gains.max() <= 0:
            break
        trial = _with_swaps(whole, modes, gains, per_cluster)
        trial_cost, trial_gains = _appraise(source, whole, trial)
        if trial_cost < cost * (1 - 1e-12):
            modes, cost, gains = trial, trial_cost, trial_gains
        else:
            per_cluster //= 2  # swaps can spoil each other; one alone never fails
    return _as_start(whole, modes)


def _with_swaps(whole: Whole, modes: HostArray, gains: HostArray, per_cluster: int) -> HostArray:
    """Each cluster's best few swaps or, with `per_cluster` of 0, the one best swap of all."""
    by_column = whole.layout.largest(gains)
    if per_cluster:
        is_chosen = np.argsort(np.argsort(-by_column, axis=1, stable=True), axis=1) < per_cluster
    else:
        is_chosen = np.arange(modes.size).reshape(modes.shape) == by_column.argmax()
    return np.where(is_chosen & (by_column > 0), whole.first_largest(gains), modes)


def _appraise(source: Source, whole: Whole, modes: HostArray) -> tuple[float, HostArray]:
    """The cost of these modes, and the least that a swap to each (k, Q) category gains."""
    start = _as_start(whole, modes)
    totals = reduce(add, source.map(partial(_count_ties, ModeRule().table(start))))
    alone, tied = np.split(totals.counts, 2)
    at_stake = whole.layout.spread(np.take_along_axis(alone, modes, axis=1))
    gains = (tied - at_stake) * whole.slot_weights * whole.active * (1 - start.values)
    return totals.other_cost, gains


def _as_start(whole: Whole, modes: HostArray) -> Counts:
    return Counts(Totals(whole.layout.one_hot(modes)), whole, np.ones(len(modes), dtype=bool))


def _count_ties(table: CostTable, block: Block) -> Totals:
    """(2k, Q): the rows for which a cluster alone is cheapest, then with those where it ties."""
    xp, cost = block.place.xp, 0.0

    def shares() -> Iterator[tuple[slice, Array]]:
        nonlocal cost
        for rows in block.tiles(2 * table.n_clusters):
            costs = block.costs(table, rows)
            lowest = xp.min(costs, axis=0)
            weights = xp.ones_like(lowest) if block.weights is None else block.weights[rows]
            tied = xp.astype(costs == lowest, xp.float64) * weights
            is_alone = xp.astype(xp.sum(tied, axis=0) == weights, xp.float64)
            cost = cost + xp.sum(lowest * weights)
            yield rows, xp.concat([tied * is_alone, tied])

    counts = block.count_shares(shares(), 2 * table.n_clusters)
    return Totals(counts, other_cost=float(cost))
