"""How many clusters a table has.

BIC tends to find too few latent classes and AIC too many, so the choice is the k with the best
silhouette between their two answers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from gpucat.arrays import Array, Device, HostArray
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.moves import merged
from gpucat.engine.overclustering import overclustered
from gpucat.engine.silhouette import silhouette
from gpucat.kernels.choose import choose_kernel
from gpucat.progress import listening, report
from gpucat.renamed import old_names
from gpucat.rules.counts import Marginals
from gpucat.rules.latent_class import LatentClassRule, free_parameters
from gpucat.sources.sampling import sample
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

_MOST_ROWS = 30_000
_MOST_CELLS = 2**21
_CELLS_PER_ROUND = 200_000
_MOST_ROUNDS = 4
_LIMITS = Limits(max_iter=15, tol=2e-3)
_N_BINS = 5
_FEW_CATEGORIES = 16
_AMPLE_ROWS_PER_CATEGORY = 50
_MOST_COLUMNS = 128  # among more, one pair has little say
_MOST_CATEGORIES = 256
_MOST_RELATIVES = 2  # more columns than this in lockstep are clusters in their own right
_SHARE_UNEXPLAINED = 0.01


@dataclass(frozen=True)
class Score:
    """How well one number of clusters fits a sample of the table, under a latent class model.

    Attributes
    ----------
    k : int
        The number of clusters.
    bic, aic : float
        The Bayesian and Akaike information criteria. Lower is better.
    silhouette : float
        The mean silhouette, from -1 to 1. Higher is better. It means nothing for k = 1.
    """

    k: int
    bic: float
    aic: float
    silhouette: float


@dataclass(frozen=True)
class KRanking:
    """`ranking` holds every k that could be fitted, the choice first, then the runners-up."""

    scores: Sequence[Score]
    ranking: Sequence[int]
    has_structure: bool
    reason: str


def rank_k(
    source: Source,
    marginals: Marginals,
    candidates: Sequence[int],
    rng: np.random.Generator,
    n_effective: float | None = None,
) -> KRanking:
    """`n_effective` is the number of rows that the weights are worth, unless they are copies."""
    # One k beyond the candidates shows whether the criteria have stopped falling.
    top = max(candidates) + 1
    size = max(50 * top, min(_MOST_ROWS, _MOST_CELLS // marginals.layout.n_columns))
    small, own_marginals = binned_sample(source, marginals, size, top, rng, n_effective)
    weights = np.where(misleading_columns(small, own_marginals), 0.0, own_marginals.column_weights)
    if 1 < np.count_nonzero(weights) < np.count_nonzero(own_marginals.column_weights):
        k_ranking = _rank_on_sample(
            small, replace(own_marginals, column_weights=weights), candidates, rng
        )
        if k_ranking.has_structure:
            return k_ranking
    return _rank_on_sample(small, own_marginals, candidates, rng)


def _rank_on_sample(
    small: Source, marginals: Marginals, candidates: Sequence[int], rng: np.random.Generator
) -> KRanking:
    top = max(candidates) + 1
    n_cells = small.n_rows * marginals.layout.n_columns
    best: dict[int, Run] = {}
    for _ in range(int(np.clip(_CELLS_PER_ROUND // n_cells, 1, _MOST_ROUNDS))):
        for run in _ladder(small, marginals, top, rng):
            k = len(run.counts)
            report(f"Choosing the number of clusters: {k}")
            [best[k]] = best_runs([best.get(k, run), run])
    scores = {k: _score(small, run) for k, run in sorted(best.items()) if k <= top}
    return _ranked(scores, candidates)


def _ladder(
    small: Source, marginals: Marginals, top: int, rng: np.random.Generator
) -> Iterator[Run]:
    """A model for each k, from above `top` down to 1. Each starts as a merge of the one before."""
    with listening(None):
        counts = overclustered(small, marginals, top, rng)
    k = top + max(1, top // 4)
    while k:
        with listening(None):
            run = descend(small, [LatentClassRule()], merged(counts, k), _LIMITS)
        yield run
        counts, k = run.counts, min(len(run.counts) - 1, top)


def _score(small: Source, run: Run) -> Score:
    marginals, k = run.counts.marginals, len(run.counts)
    deviance, n_parameters = 2 * (run.cost - run.table.penalty), free_parameters(marginals, k)
    return Score(
        k,
        bic=deviance + n_parameters * math.log(marginals.weight),
        aic=deviance + 2 * n_parameters,
        silhouette=silhouette(small, marginals, methodcaller("labels", run.table), k),
    )


def _ranked(scores: dict[int, Score], candidates: Sequence[int]) -> KRanking:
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
    return KRanking(shown, ranking, by_bic > 1, f"Chose k = {ranking[0]}: {reason}.")


def binned_sample(
    source: Source,
    marginals: Marginals,
    size: int,
    k: int,
    rng: np.random.Generator,
    n_effective: float | None,
) -> tuple[MemorySource, Marginals]:
    """Draw a sample as a table of its own, with numbers cut into bins so that it has a likelihood.

    Its weights add up to the number of rows drawn, counting copies, which BIC takes as n.
    """
    [chunk] = sample(source, size, marginals.weight, k, rng).chunks
    device, xp = chunk.device, chunk.device.xp
    rows = chunk.take(device.arange(chunk.n_rows))
    n_rows = size if source.n_rows > size else max(marginals.weight, chunk.n_rows)
    if n_effective is not None:
        n_rows = min(size, n_effective)
    assert chunk.weights is not None
    weights = chunk.weights * (n_rows / marginals.weight)
    step = float(np.spacing(float(n_rows))) * 16  # so that sums of weights stay exact
    weights = xp.round(weights / step) * step

    codes, n_categories = rows.codes, marginals.layout.n_categories
    column_weights = marginals.column_weights
    if rows.numbers is not None:
        bins = [_bins(rows.numbers[:, j], device) for j in range(rows.numbers.shape[1])]
        codes = xp.concat([codes, xp.stack(bins, axis=1)], axis=1)
        n_categories = np.append(n_categories, [_N_BINS + 1] * len(bins))
        column_weights = np.append(column_weights, [column_weights.max() or 1.0] * len(bins))
    layout = Layout(n_categories)
    kernel = choose_kernel(layout, layout.widths, device, chunk.n_rows, k)
    chunk = kernel.load(Rows(codes).as_encoded(int(layout.widths.max()), weights))
    [counts] = chunk.count_labels(device.put(np.zeros(chunk.n_rows, dtype=np.int32)), 1)
    # A heavier column is no more evidence, so a weight only says whether the column counts.
    own_marginals = Marginals(
        layout, counts, marginals.ignored, (column_weights > 0).astype(np.float64)
    )
    return MemorySource(kernel, [chunk], Workers(1)), own_marginals


def _bins(numbers: Array, device: Device) -> Array:
    """Bins of equal width, which keep the gaps that quantiles would hide. Missing is the last."""
    xp, is_missing = device.xp, device.xp.isnan(numbers)
    known = xp.sort(numbers[~is_missing])
    if not (n_known := known.shape[0]):
        return xp.astype(is_missing, xp.int32)
    low, high = known[n_known // 50], known[n_known - 1 - n_known // 50]
    edges = low + (high - low) * device.put(np.arange(1, _N_BINS) / _N_BINS)
    return xp.astype(xp.where(is_missing, _N_BINS, xp.searchsorted(edges, numbers)), xp.int32)


def misleading_columns(sample: MemorySource, marginals: Marginals) -> HostArray:
    """Mark the columns that would mislead a likelihood about the number of clusters.

    One that restates another, as a label does its code, makes each pair of values look like a
    cluster; of two such columns, the later is marked. One with many rare categories, such as a
    town, makes each cluster cost more than it can explain.
    """
    n_held = marginals.layout.total((marginals.counts > 0).astype(np.int64))
    is_thin = n_held > max(_FEW_CATEGORIES, marginals.weight / _AMPLE_ROWS_PER_CATEGORY)
    has_say = ~is_thin & (n_held > 1) & (marginals.column_weights > 0)
    return is_thin | _restating(sample, marginals, has_say)


def _restating(sample: MemorySource, marginals: Marginals, has_say: HostArray) -> HostArray:
    n_columns = marginals.layout.n_columns
    if n_columns > _MOST_COLUMNS:
        return np.zeros(n_columns, dtype=bool)
    determines = _column_dependencies(sample, marginals, has_say)
    n_relatives = (determines | determines.T).sum(axis=1)
    determines &= ~np.tril(determines.T)
    return determines.any(axis=0) & (n_relatives <= _MOST_RELATIVES)


def _column_dependencies(
    sample: MemorySource, marginals: Marginals, has_say: HostArray
) -> HostArray:
    """(m, m): whether knowing the first column ends nearly all wrong guesses of the second."""
    layout, [chunk] = marginals.layout, sample.chunks
    xp, codes = chunk.device.xp, chunk.codes_at(chunk.device.arange(chunk.n_rows))
    wrong_guesses = marginals.weight - layout.largest(marginals.counts)
    found = np.zeros((layout.n_columns, layout.n_columns), dtype=bool)
    for known in np.flatnonzero(has_say & (layout.widths <= _MOST_CATEGORIES)).tolist():
        crossed = chunk.count_labels(
            xp.astype(codes[:, known], xp.int32), int(layout.widths[known])
        )
        still_wrong = marginals.weight - layout.largest(crossed).sum(axis=0)
        found[known] = has_say & (still_wrong <= _SHARE_UNEXPLAINED * wrong_guesses)
    np.fill_diagonal(found, False)
    return found


__getattr__ = old_names(__name__)
