"""How many clusters a table has.

BIC tends to find too few latent classes and AIC too many, so the choice is the k with the best
silhouette between their two answers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from gpucat.arrays import Array, HostArray, Place
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.moves import merged
from gpucat.engine.search import overclustered
from gpucat.engine.silhouette import silhouette
from gpucat.kernels.choose import choose_kernel
from gpucat.progress import listening, report
from gpucat.rules.counts import Whole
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


def binned_sample(
    source: Source, whole: Whole, size: int, k: int, rng: np.random.Generator
) -> tuple[MemorySource, Whole]:
    """Draw a sample as a table of its own, with numbers cut into bins so that it has a likelihood.

    Its weights add up to the number of rows drawn, counting copies, which BIC takes as n.
    """
    [block] = sample(source, size, whole.weight, k, rng).blocks
    place, xp = block.place, block.place.xp
    rows = block.take(place.arange(block.n_rows))
    n_rows = size if source.n_rows > size else max(whole.weight, block.n_rows)
    assert block.weights is not None
    weights = block.weights * (n_rows / whole.weight)
    step = float(np.spacing(float(n_rows))) * 16  # so that sums of weights stay exact
    weights = xp.round(weights / step) * step

    codes, n_categories = rows.codes, whole.layout.n_categories
    column_weights = whole.column_weights
    if rows.numbers is not None:
        bins = [_bins(rows.numbers[:, j], place) for j in range(rows.numbers.shape[1])]
        codes = xp.concat([codes, xp.stack(bins, axis=1)], axis=1)
        n_categories = np.append(n_categories, [_N_BINS + 1] * len(bins))
        column_weights = np.append(column_weights, [column_weights.max() or 1.0] * len(bins))
    layout = Layout(n_categories)
    kernel = choose_kernel(layout, layout.widths, place, block.n_rows, k)
    block = kernel.load(Rows(codes).as_chunk(int(layout.widths.max()), weights))
    [counts] = block.count_labels(place.put(np.zeros(block.n_rows, dtype=np.int32)), 1)
    # A heavier column is no more evidence, so a weight only says whether the column counts.
    own_whole = Whole(layout, counts, whole.ignored, (column_weights > 0).astype(np.float64))
    return MemorySource(kernel, [block], Workers(1)), own_whole


def _bins(numbers: Array, place: Place) -> Array:
    """Bins of equal width, which keep the gaps that quantiles would hide. Missing is the last."""
    xp, is_missing = place.xp, place.xp.isnan(numbers)
    known = xp.sort(numbers[~is_missing])
    if not (n_known := known.shape[0]):
        return xp.astype(is_missing, xp.int32)
    low, high = known[n_known // 50], known[n_known - 1 - n_known // 50]
    edges = low + (high - low) * place.put(np.arange(1, _N_BINS) / _N_BINS)
    return xp.astype(xp.where(is_missing, _N_BINS, xp.searchsorted(edges, numbers)), xp.int32)


def misleading_columns(sample: MemorySource, whole: Whole) -> HostArray:
    """Mark the columns that would mislead a likelihood about the number of clusters.

    One that restates another, as a label does its code, makes each pair of values look like a
    cluster; of two such columns, the later is marked. One with many rare categories, such as a
    town, makes each cluster cost more than it can explain.
    """
    n_held = whole.layout.total((whole.counts > 0).astype(np.int64))
    is_thin = n_held > max(_FEW_CATEGORIES, whole.weight / _AMPLE_ROWS_PER_CATEGORY)
    has_say = ~is_thin & (n_held > 1) & (whole.column_weights > 0)
    return is_thin | _restating(sample, whole, has_say)


def _restating(sample: MemorySource, whole: Whole, has_say: HostArray) -> HostArray:
    n_columns = whole.layout.n_columns
    if n_columns > _MOST_COLUMNS:
        return np.zeros(n_columns, dtype=bool)
    gives_away = _who_gives_away_whom(sample, whole, has_say)
    n_relatives = (gives_away | gives_away.T).sum(axis=1)
    gives_away &= ~np.tril(gives_away.T)
    return gives_away.any(axis=0) & (n_relatives <= _MOST_RELATIVES)


def _who_gives_away_whom(sample: MemorySource, whole: Whole, has_say: HostArray) -> HostArray:
    """(m, m): whether knowing the first column ends nearly all wrong guesses of the second."""
    layout, [block] = whole.layout, sample.blocks
    xp, codes = block.place.xp, block.codes_at(block.place.arange(block.n_rows))
    wrong_guesses = whole.weight - layout.largest(whole.counts)
    found = np.zeros((layout.n_columns, layout.n_columns), dtype=bool)
    for known in np.flatnonzero(has_say & (layout.widths <= _MOST_CATEGORIES)).tolist():
        crossed = block.count_labels(
            xp.astype(codes[:, known], xp.int32), int(layout.widths[known])
        )
        still_wrong = whole.weight - layout.largest(crossed).sum(axis=0)
        found[known] = has_say & (still_wrong <= _SHARE_UNEXPLAINED * wrong_guesses)
    np.fill_diagonal(found, False)
    return found
