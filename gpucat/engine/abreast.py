"""Many models of one small table in one sweep, where the calls would cost more than the work.

Their clusters are dealt into one set of counts: cluster c of model r is number c · R + r.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import cheapest
from gpucat.rules.counts import Counts
from gpucat.rules.rule import Rule
from gpucat.rules.shrinkage import ShrunkClassRule

_MOST_TABLE_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class Entrant:
    """A model after its last sweep. `cost` is what the rows paid, with no penalty."""

    counts: Counts
    cost: float


def race(
    chunk: Chunk, rule: Rule, starts: Sequence[Counts], most_sweeps: int, least_gain: float = 0.0
) -> list[Entrant]:
    """Sweep each start until its cost stands still. All have the same k, and none is reseeded."""
    return [
        entrant
        for group in _groups(starts)
        for entrant in _race(chunk, rule, group, most_sweeps, least_gain)
    ]


def labels_abreast(chunk: Chunk, rule: Rule, models: Sequence[Counts]) -> HostArray:
    """(models, rows)."""
    found = []
    for group in _groups(models):
        table, k = _table(rule, _dealt(group), len(group)), len(group[0])
        tiles = (chunk.costs(table, rows) for rows in chunk.tiles(table.n_clusters))
        labels = [cheapest(costs.reshape(k, -1), HOST).reshape(len(group), -1) for costs in tiles]
        found.append(np.concat(labels, axis=1))
    return np.concat(found)


def _groups(models: Sequence[Counts]) -> Iterator[Sequence[Counts]]:
    step = max(1, _MOST_TABLE_CELLS // models[0].totals.counts.size)
    return (models[start : start + step] for start in range(0, len(models), step))


def _race(
    chunk: Chunk, rule: Rule, starts: Sequence[Counts], most_sweeps: int, least_gain: float
) -> list[Entrant]:
    marginals, k, counts = starts[0].marginals, len(starts[0]), _dealt(starts)
    latest = np.empty((k, len(starts), marginals.layout.n_slots))
    costs, running = np.full(len(starts), np.inf), np.arange(len(starts))
    for _ in range(most_sweeps):
        before = costs[running]
        latest[:, running], costs[running] = _sweep(chunk, _table(rule, counts, len(running)), k)
        running = running[np.abs(before - costs[running]) > least_gain]
        if not len(running):
            break
        counts = Counts.of_sweep(Totals(np.concat(latest[:, running])), marginals)
    return [
        Entrant(Counts.of_sweep(Totals(latest[:, model].copy()), marginals), cost)
        for model, cost in enumerate(costs.tolist())
    ]


def _dealt(models: Sequence[Counts]) -> Counts:
    values = np.concat(np.stack([counts.totals.counts for counts in models], axis=1))
    fresh = np.stack([counts.fresh for counts in models], axis=1).ravel()
    return Counts(Totals(values), models[0].marginals, fresh)


def _table(rule: Rule, counts: Counts, n_models: int) -> CostTable:
    if isinstance(rule, ShrunkClassRule):  # the others price each cluster by its own counts
        rule = replace(rule, n_models=n_models)
    return rule.table(counts)


def _sweep(chunk: Chunk, table: CostTable, k: int) -> tuple[HostArray, HostArray]:
    """(k, models, Q) counts, and what the rows pay in each model."""
    n_models, weights = table.n_clusters // k, chunk.weights
    if table.is_hard and chunk.has_own_hard_sweep:
        tables = [CostTable(table.costs[model::n_models].copy()) for model in range(n_models)]
        counts = np.stack([chunk.sweep(own).counts for own in tables], axis=1)
        return counts, (table.costs.reshape(counts.shape) * counts).sum(axis=(0, 2))
    one_model, paid = replace(table, costs=table.costs[:k]), np.zeros(n_models)
    assert weights is not None

    def shared_out() -> Iterator[tuple[slice, HostArray]]:
        nonlocal paid
        for rows in chunk.tiles(table.n_clusters):
            costs = chunk.costs(table, rows).reshape(k, -1)
            shares, lowest = chunk.memberships_from(costs, one_model), costs.min(axis=0)
            if table.softmax:  # the rule shared a prior of 1 among all the models' classes
                lowest += np.log(shares.max(axis=0) / n_models)
            paid += lowest.reshape(n_models, -1) @ weights[rows]
            yield rows, shares.reshape(table.n_clusters, -1) * weights[rows]

    return chunk.count_shares(shared_out(), table.n_clusters).reshape(k, n_models, -1), paid
