"""The fit table of latent class analysis: each k's maximum, and the indices that are published."""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from operator import methodcaller

from gpucat.engine.bootstrap import bootstrap_p_value
from gpucat.engine.choosing import NO_STRUCTURE, KRanking, Score
from gpucat.engine.fitting import Plan, best_run
from gpucat.engine.loop import Run
from gpucat.engine.maximum import PLAIN
from gpucat.engine.silhouette import silhouette
from gpucat.progress import listening, report
from gpucat.rules.counts import Marginals
from gpucat.rules.latent_class import free_parameters
from gpucat.rules.rule import x_log_x
from gpucat.sources.source import Source


@dataclass(frozen=True)
class FitIndices(Score):
    """A row of the fit table, for the whole table at the likelihood's maximum.

    Attributes
    ----------
    k, bic, aic, silhouette
        As in a `Score`.
    log_likelihood : float
        The total over the rows.
    n_parameters : int
        The number of free parameters.
    abic, caic : float
        BIC adjusted for the sample size, and the consistent AIC. Lower is better.
    entropy : float or None
        From 0 to 1: how sure the rows' classes are. None for one class.
    smallest_share : float
        The smallest class's estimated share.
    best_found : int
        How many starts reached the best log-likelihood, within 0.01.
    blrt_p : float or None
        The p-value of the bootstrap test against k - 1 classes, if it was asked for.
    """

    log_likelihood: float
    n_parameters: int
    abic: float
    caic: float
    entropy: float | None
    smallest_share: float
    best_found: int
    blrt_p: float | None = None


def fit_indices(run: Run) -> FitIndices:
    """All but the silhouette and the test, which need the rows."""
    marginals, k, shares = run.counts.marginals, len(run.counts), run.table.details["priors"]
    n, p = marginals.n_answered, free_parameters(marginals, k)
    log_likelihood = run.table.penalty - run.cost
    # A row with no answers has the class shares for its posterior.
    doubt = marginals.unanswered * x_log_x(shares).sum() - run.counts.totals.other_cost
    return FitIndices(
        k,
        bic=p * math.log(n) - 2 * log_likelihood,
        aic=2 * p - 2 * log_likelihood,
        silhouette=0.0,
        log_likelihood=log_likelihood,
        n_parameters=p,
        abic=p * math.log((n + 2) / 24) - 2 * log_likelihood,
        caic=p * (math.log(n) + 1) - 2 * log_likelihood,
        entropy=float(1 - doubt / (n * math.log(k))) if k > 1 else None,
        smallest_share=float(shares.min()),
        best_found=run.starts[0] if run.starts else 1,
    )


def fit_table(
    source: Source, marginals: Marginals, candidates: Sequence[int], plan: Plan, n_draws: int
) -> tuple[KRanking, Run]:
    """Rank the candidates by BIC, and give the best one's run too."""
    ks = sorted({1, *candidates, *(k - 1 for k in candidates if n_draws and k > 1)})
    runs, scores = {}, {}
    for done, k in enumerate(ks):
        report(f"Fitting {k} classes", done / len(ks))
        with listening(None):  # each from the same seed, as a fit with that k alone would be
            runs[k] = best_run(source, marginals, [PLAIN], k, deepcopy(plan)).bare()
    for k in sorted({1, *candidates}):
        if len(runs[k].counts) < k:
            continue
        labeller, p_value = methodcaller("labels", runs[k].table.bare()), None
        if n_draws and k > 1:
            p_value = bootstrap_p_value(source, runs[k - 1], runs[k], n_draws, deepcopy(plan.rng))
        separation = silhouette(source, marginals, labeller, k)
        scores[k] = replace(fit_indices(runs[k]), silhouette=separation, blrt_p=p_value)
    ranking = sorted(scores.keys() & set(candidates), key=lambda k: (scores[k].bic, k))
    best, *_ = ranking = ranking or [min(candidates)]
    has_structure = min(score.bic for score in scores.values()) < scores[1].bic
    reason = f"Chose k = {best}: {'it has the lowest BIC' if has_structure else NO_STRUCTURE}."
    return KRanking(list(scores.values()), ranking, has_structure, reason), runs[best]
