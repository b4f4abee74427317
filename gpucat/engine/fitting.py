"""The best run from a source, given the choice of start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import Inference
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.search import Search
from gpucat.engine.starts import RANDOM_STARTS, start_rows
from gpucat.renamed import old_names
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import Rule
from gpucat.sources.source import Source

_RANDOM_RESTARTS = 10


@dataclass(frozen=True)
class Plan:
    """How to start and when to stop. `n_init` of None leaves the number of starts open."""

    init: str | Rows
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
    init = plan.init
    if isinstance(init, Rows):
        return descend(source, stages, Counts.of_rows(init, marginals), plan.limits)
    if init == "auto":
        return Search(source, marginals, stages, k, plan.limits, plan.rng).run(plan.n_init)
    n_starts = (plan.n_init or _RANDOM_RESTARTS) if init in RANDOM_STARTS else 1
    starts = (start_rows(init, source, marginals, k, plan.rng) for _ in range(n_starts))
    runs = (
        descend(source, stages, Counts.of_rows(rows, marginals), plan.limits) for rows in starts
    )
    return best_runs(runs)[0]


def count_distinct_rows(source: Source, marginals: Marginals, most: int) -> int:
    return len(start_rows("random", source, marginals, most, np.random.default_rng(0)))


__getattr__ = old_names(__name__)
