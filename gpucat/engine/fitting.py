"""The best run from a source, given the choice of start."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import Inference
from gpucat.engine.default_fit import default_run, filled_run, numbered_by_size
from gpucat.engine.loop import Limits, Run, best_runs, descend, reseeded
from gpucat.engine.maximum import PLAIN, SAME_MAXIMUM, likeliest_run
from gpucat.engine.search import Search
from gpucat.engine.starts import RANDOM_STARTS, start_rows
from gpucat.kernels.cost_table import CostTable
from gpucat.renamed import old_names
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import Rule
from gpucat.rules.shrinkage import ShrunkClassRule
from gpucat.sources.source import Source

_RANDOM_RESTARTS = 10


@dataclass(frozen=True)
class Plan:
    """How to start and when to stop. `n_init` of None leaves the number of starts open.

    `init` names a start, or gives starting rows or the costs of an earlier model.
    """

    init: str | Rows | CostTable
    n_init: int | None
    limits: Limits
    rng: np.random.Generator


def marginals_of(
    inference: Inference, source: Source, weights: Mapping[int, float] | None = None
) -> Marginals:
    """`weights` gives columns' weights by their position in the user's table."""
    codebook, counts = inference.codebook, inference.counted_by(source.count_all)
    column_weights = [(weights or {}).get(column.position, 1.0) for column in codebook.categorical]
    return Marginals(codebook.layout, counts, inference.ignored, np.array(column_weights or [1.0]))


def best_run(
    source: Source, marginals: Marginals, stages: Sequence[Rule], k: int, plan: Plan
) -> Run:
    init, rule = plan.init, stages[-1]
    is_default = isinstance(rule, ShrunkClassRule)

    def run_from(start: Counts) -> Run:
        if is_default:
            return filled_run(source, start, k, plan.limits)
        return descend(source, stages, start, plan.limits)

    if isinstance(init, Rows):
        return run_from(Counts.of_rows(init, marginals))
    if isinstance(init, CostTable):
        return run_from(_counts_under(init, source, marginals))
    if init != "auto":
        n_starts = (plan.n_init or _RANDOM_RESTARTS) if init in RANDOM_STARTS else 1
        starts = (start_rows(init, source, marginals, k, plan.rng) for _ in range(n_starts))
        run = _best_of(run_from(Counts.of_rows(rows, marginals)) for rows in starts)
    elif is_default:
        run = default_run(source, marginals, k, plan.n_init, plan.limits, plan.rng)
    elif rule == PLAIN:
        run = likeliest_run(source, marginals, k, plan.n_init, plan.limits, plan.rng)
    else:
        run = Search(source, marginals, stages, k, plan.limits, plan.rng).run(plan.n_init)
    return numbered_by_size(source, run) if is_default else run


def _best_of(runs: Iterable[Run]) -> Run:
    costs: list[float] = []

    def noted(run: Run) -> Run:
        costs.append(run.cost)
        return run

    [best] = best_runs(map(noted, runs))
    n_best = sum(abs(cost - best.cost) <= SAME_MAXIMUM for cost in costs)
    return replace(best, starts=(n_best, len(costs)))


def _counts_under(table: CostTable, source: Source, marginals: Marginals) -> Counts:
    """A cluster that gets no row keeps its number, and starts again from a row that fits badly."""
    counts = Counts.of_sweep(source.sweep(table), marginals)
    is_empty = counts.weights <= 0
    return reseeded(source, table, counts, is_empty) if is_empty.any() else counts


def count_distinct_rows(source: Source, marginals: Marginals, most: int) -> int:
    return len(start_rows("random", source, marginals, most, np.random.default_rng(0)))


__getattr__ = old_names(__name__)
