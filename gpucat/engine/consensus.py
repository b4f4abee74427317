"""The default's search: starts of three kinds on a sample, and what the best of them agree on.

No one kind of start wins often enough, and no one criterion picks the right winner: a likelihood
is fooled by columns that depend on each other. A vote is steadier than either.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.engine.abreast import labels_abreast, race
from gpucat.engine.moves import merged
from gpucat.engine.principal_axes import principal_axes
from gpucat.engine.small_table import SmallTable
from gpucat.progress import report
from gpucat.rules.centres import CentreRule, Space
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.representatives import FrequencyRule
from gpucat.rules.rule import Rule
from gpucat.rules.shrinkage import ShrunkClassRule

_ROUGH_SWEEPS, _SWEEPS = 6, 15
_LEAST_GAIN = 1e-4  # per row
_MOST_ROUNDS = 4
_AMPLE_SPARE = 12
_WORK_BUDGET = 3e7
_NEAR_TIE = 0.01  # of the best start's gain over one cluster
_LEAST_TOTAL_GAIN = 10.0


def consensus(table: SmallTable, k: int, n_rounds: int | None, rng: np.random.Generator) -> Counts:
    """A round is one start of each kind. With None, as many as the table's size allows."""
    if k == 1:
        return table.one_cluster()
    work = k * (len(table.rows) + 200) * table.marginals.layout.n_slots
    n_rounds = n_rounds or int(np.clip(round((_WORK_BUDGET / work) ** 0.5), 1, _MOST_ROUNDS))
    report("Searching for a start")
    rule = ShrunkClassRule()
    fitted = settled(table, rule, varied_starts(table, k, n_rounds, rng))
    report("Comparing starts")
    costs = np.array([hard_objective(table, rule, counts) for counts in fitted])
    gain = max(hard_objective(table, rule, table.one_cluster()) - costs.min(), _LEAST_TOTAL_GAIN)
    says = np.exp((costs.min() - costs) / (_NEAR_TIE * gain)).round(6)
    votes = labels_abreast(table.chunk, rule, fitted)[says > 0]
    agreed = _agreed_labels(votes, says[says > 0], table.weights, k)
    return settled(table, rule, [table.counts_of(agreed, k)])[0]


def settled(
    table: SmallTable, rule: Rule, starts: Sequence[Counts], most_sweeps: int = _SWEEPS
) -> list[Counts]:
    least_gain = _LEAST_GAIN * table.marginals.weight
    return [found.counts for found in race(table.chunk, rule, starts, most_sweeps, least_gain)]


def rough_clusters(
    table: SmallTable, space: Space, k: int, n_fits: int, rng: np.random.Generator
) -> list[Counts]:
    """k-means with up to 3k clusters. The spare ones make it rare to miss a true one."""
    n_spare = max(min(2 * k, _AMPLE_SPARE), k // 2)
    many = max(k, min(k + n_spare, len(table.rows) // 2))
    seeds = [table.random_start(many, rng) for _ in range(n_fits)]
    return settled(table, CentreRule(space=space), seeds, _ROUGH_SWEEPS)


def hard_objective(table: SmallTable, rule: Rule, counts: Counts) -> float:
    """With each row wholly in its cheapest class, which makes classes pay for overlapping."""
    costs = rule.table(counts).hardened()
    return table.source.sweep(costs).objective(costs)


def varied_starts(
    table: SmallTable, k: int, n_rounds: int, rng: np.random.Generator
) -> list[Counts]:
    """k-means and latent classes, each merged down from too many, and k-means on a few axes."""
    space = Space(table.marginals)
    k_means, rough = CentreRule(space=space), rough_clusters(table, space, k, 2 * n_rounds, rng)
    classes = settled(table, ShrunkClassRule(), rough[n_rounds:], _ROUGH_SWEEPS)
    centres = [merged(counts, k, space.centres(counts)) for counts in rough[:n_rounds]]
    axes = principal_axes(table, space, k + 1, rng)
    for n_axes, n_starts in ((k + 1, (n_rounds + 1) // 2), (k - 1, n_rounds // 2)):
        if seeds := [table.random_start(k, rng) for _ in range(n_starts)]:
            centres += settled(table, replace(k_means, axes=axes[:n_axes]), seeds)
    return [
        *settled(table, k_means, centres),
        *(merged(counts, k, space.centres(counts)) for counts in classes),
    ]


def _agreed_labels(votes: HostArray, says: HostArray, weights: HostArray, k: int) -> HostArray:
    """Cluster the rows by their (models, rows) labels, each weighed by its model's say."""
    layout = Layout([k] * len(votes))
    like = Marginals(layout, np.ones(layout.n_slots), np.arange(0), says)
    ballots, rule = SmallTable.of(Rows(votes.T), weights, like, k), FrequencyRule()
    starts = [ballots.counts_of(labels, k) for labels in votes]
    best = min(race(ballots.chunk, rule, starts, _ROUGH_SWEEPS), key=lambda e: round(e.cost, 6))
    return labels_abreast(ballots.chunk, rule, [best.counts])[0]
