"""A whole fit: from a source and a choice of start to a frozen model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.codebook.codebook import Schema
from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import Survey
from gpucat.engine.choosing import Verdict
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.search import Search
from gpucat.engine.starts import RANDOM_STARTS, start_rows
from gpucat.rules.counts import Counts, Whole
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


@dataclass(frozen=True)
class Model:
    """All that a fit leaves, apart from the labels."""

    schema: Schema
    run: Run
    notes: Sequence[str]
    device: str
    verdict: Verdict | None = None


def whole_of(survey: Survey, ignores_missing: bool, weights: Mapping[int, float]) -> Whole:
    """`weights` gives columns' weights by their position in the user's table."""
    schema = survey.schema
    ignored = schema.missing_slots if ignores_missing else np.zeros(0, dtype=np.int64)
    column_weights = [weights.get(column.position, 1.0) for column in schema.categorical]
    return Whole(schema.layout, survey.counts, ignored, np.array(column_weights or [1.0]))


def best_run(source: Source, whole: Whole, stages: Sequence[Rule], k: int, plan: Plan) -> Run:
    init = plan.init
    if isinstance(init, Rows):
        return descend(source, stages, Counts.of_rows(init, whole), plan.limits)
    if init == "auto":
        return Search(source, whole, stages, k, plan.limits, plan.rng).run(plan.n_init)
    n_starts = (plan.n_init or _RANDOM_RESTARTS) if init in RANDOM_STARTS else 1
    starts = (start_rows(init, source, whole, k, plan.rng) for _ in range(n_starts))
    runs = (descend(source, stages, Counts.of_rows(rows, whole), plan.limits) for rows in starts)
    return best_runs(runs)[0]


def count_distinct_rows(source: Source, whole: Whole, most: int) -> int:
    return len(start_rows("random", source, whole, most, np.random.default_rng(0)))
