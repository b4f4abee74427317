"""How many clusters a table has.

BIC tends to find too few latent classes and AIC too many, so the choice is the k with the best
silhouette between their two answers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from gpucat.engine.binned_sample import binned_sample
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.merging import merged
from gpucat.engine.misleading import misleading_columns
from gpucat.engine.search import overclustered
from gpucat.engine.silhouette import silhouette
from gpucat.progress import listening, report
from gpucat.rules.counts import Whole
from gpucat.rules.latent_class import LatentClassRule, free_parameters
from gpucat.sources.source import Source

_MOST_ROWS = 30_000
_MOST_CELLS = 2**21
_CELLS_PER_ROUND = 200_000
_MOST_ROUNDS = 4
_LIMITS = Limits(max_iter=15, tol=2e-3)


@dataclass(frozen=True)
class Score:
    """One k. The criteria are those of a latent class model on the sample; lower is better."""

    k: int
    bic: float
    aic: float
    silhouette: float


@dataclass(frozen=True)
class Verdict:
    """`ranking` holds every k that could be fitted, the choice first, then the runners-up."""

    scores: Sequence[Score]
    ranking: Sequence[int]
    has_structure: bool
    reason: str


def judge(
    source: Source, whole: Whole, candidates: Sequence[int], rng: np.random.Generator
) -> Verdict:
    # One k beyond the candidates shows whether the criteria have stopped falling.
    top = max(candidates) + 1
    size = max(50 * top, min(_MOST_ROWS, _MOST_CELLS // whole.layout.n_columns))
    small, own_whole = binned_sample(source, whole, size, top, rng)
    weights = np.where(misleading_columns(small, own_whole), 0.0, own_whole.column_weights)
    if 1 < np.count_nonzero(weights) < np.count_nonzero(own_whole.column_weights):
        verdict = _judge_sample(small, replace(own_whole, column_weights=weights), candidates, rng)
        if verdict.has_structure:
            return verdict
    return _judge_sample(small, own_whole, candidates, rng)


def _judge_sample(
    small: Source, whole: Whole, candidates: Sequence[int], rng: np.random.Generator
) -> Verdict:
    top = max(candidates) + 1
    n_cells = small.n_rows * whole.layout.n_columns
    best: dict[int, Run] = {}
    for _ in range(int(np.clip(_CELLS_PER_ROUND // n_cells, 1, _MOST_ROUNDS))):
        for run in _ladder(small, whole, top, rng):
            k = len(run.counts)
            report(f"Choosing the number of clusters: {k}")
            [best[k]] = best_runs([best.get(k, run), run])
    scores = {k: _score(small, run) for k, run in sorted(best.items()) if k <= top}
    return _verdict(scores, candidates)


def _ladder(small: Source, whole: Whole, top: int, rng: np.random.Generator) -> Iterator[Run]:
    """A model for each k, from above `top` down to 1. Each starts as a merge of the one before."""
    with listening(None):
        counts = overclustered(small, whole, top, rng)
    k = top + max(1, top // 4)
    while k:
        with listening(None):
            run = descend(small, [LatentClassRule()], merged(counts, k), _LIMITS)
        yield run
        counts, k = run.counts, min(len(run.counts) - 1, top)


def _score(small: Source, run: Run) -> Score:
    whole, k = run.counts.whole, len(run.counts)
    deviance, n_parameters = 2 * (run.cost - run.table.penalty), free_parameters(whole, k)
    return Score(
        k,
        bic=deviance + n_parameters * math.log(whole.weight),
        aic=deviance + 2 * n_parameters,
        silhouette=silhouette(small, whole, methodcaller("labels", run.table), k),
    )


def _verdict(scores: dict[int, Score], candidates: Sequence[int]) -> Verdict:
    by_bic = min(scores, key=lambda k: scores[k].bic)
    by_aic = min(scores, key=lambda k: scores[k].aic)
    low, high = sorted((by_bic, by_aic))
    if by_bic > max(candidates):
        low = min(candidates)
    fitted = [k for k in candidates if k in scores]
    if by_bic == 1:
        ranking = sorted(fitted, key=lambda k: scores[k].bic)
    else:
        ranking = sorted(fitted, key=lambda k: (max(low - k, k - high, 0), -scores[k].silhouette))
    ranking = ranking or [min(candidates)]

    if by_bic == 1:
        reason = "the table shows no cluster structure: by BIC, one cluster describes it best"
    elif by_bic > max(candidates):
        reason = f"it has the best silhouette, though BIC finds finer groups than {max(candidates)}"
    elif low == high == ranking[0]:
        reason = "BIC and AIC agree on it"
    elif low <= ranking[0] <= high:
        reason = f"it has the best silhouette between BIC's choice ({by_bic}) and AIC's ({by_aic})"
    else:
        reason = f"it is the nearest allowed to BIC's choice ({by_bic}) and AIC's ({by_aic})"
    shown = [scores[k] for k in sorted({1, *fitted} & scores.keys())]
    return Verdict(shown, ranking, by_bic > 1, f"Chose k = {ranking[0]}: {reason}.")
