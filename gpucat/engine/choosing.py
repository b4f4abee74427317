"""How many clusters a table has: the k at which the fit abruptly stops improving.

In most real tables it never does, and the choice is then the best silhouette among the k that fit
well: from where half of AIC's gain over one cluster is made, up to AIC's own choice. BIC, the
stricter criterion, says whether there is any structure at all.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from gpucat.engine.abreast import race
from gpucat.engine.consensus import rough_clusters, settled
from gpucat.engine.misleading import misleading_columns
from gpucat.engine.moves import merged
from gpucat.engine.silhouette import silhouette
from gpucat.engine.small_table import SmallTable
from gpucat.progress import report
from gpucat.renamed import old_names
from gpucat.rules.centres import Space
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.latent_class import LatentClassRule, free_parameters
from gpucat.rules.shrinkage import ShrunkClassRule
from gpucat.sources.source import Source

NO_STRUCTURE = "the table shows no cluster structure: by BIC, one cluster describes it best"
_FIRST_ROWS, _MOST_ROWS = 2000, 30_000
_MOST_CELLS = 2**21
_CELLS_PER_LADDER = 40_000
_MOST_LADDERS = 4
_SWEEPS = 8
_LEAST_GAIN = 1e-4  # per row
_ENOUGH_OF_THE_GAIN = 0.5
_ABRUPT = 5  # times what all further clusters gain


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
        The mean silhouette, from -1 to 1, in which near answers on a scale are near. Higher is
        better. It means nothing for k = 1.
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
    source: Source, marginals: Marginals, candidates: Sequence[int], rng: np.random.Generator
) -> KRanking:
    """A small sample is enough if even it shows more groups than may be chosen."""
    # One k beyond the candidates shows whether the criteria have stopped falling.
    top, most = max(candidates) + 1, min(_MOST_ROWS, _MOST_CELLS // marginals.layout.n_columns)
    marginals = replace(marginals, column_weights=_in_or_out(marginals))
    for size in sorted({max(50 * top, min(_FIRST_ROWS, most)), max(50 * top, most)}):
        scores = _scores(SmallTable.drawn(source, marginals, size, 3 * top, rng), top, rng)
        if source.n_rows <= size or _lowest(scores, "bic") >= max(candidates):
            break
    return _ranked(scores, candidates)


def _in_or_out(marginals: Marginals) -> np.ndarray:
    """A heavier column is no more evidence, so a weight only says whether the column counts."""
    return (marginals.column_weights > 0).astype(np.float64)


def _scores(table: SmallTable, top: int, rng: np.random.Generator) -> dict[int, Score]:
    """Without the misleading columns, unless they hold all the structure that there is."""
    every = table.marginals.column_weights
    fewer = np.where(misleading_columns(table), 0.0, every)
    tables = [table]
    if 1 < np.count_nonzero(fewer) < np.count_nonzero(every):
        tables.insert(0, replace(table, marginals=replace(table.marginals, column_weights=fewer)))
    for each in tables:
        scores = {len(fits[0]): _score(each, fits) for fits in _ladders(each, top, rng)}
        if _lowest(scores, "bic") > 1:
            break
    return dict(sorted(scores.items()))


def _ladders(table: SmallTable, top: int, rng: np.random.Generator) -> Iterator[list[Counts]]:
    """A few fits for each k, from `top` down to 1. Each starts as a merge of the one before."""
    space, top = Space(table.marginals), min(top, len(table.rows))
    n_ladders = int(np.clip(_CELLS_PER_LADDER // table.rows.codes.size, 1, _MOST_LADDERS))
    fits = rough_clusters(table, space, top, n_ladders, rng)
    for k in range(top, 1, -1):
        report(f"Choosing the number of clusters: {k}")
        starts = [merged(counts, k, space.centres(counts)) for counts in fits]
        yield (fits := settled(table, ShrunkClassRule(), starts, _SWEEPS))
    yield [table.one_cluster()]


def _score(table: SmallTable, fits: Sequence[Counts]) -> Score:
    """The criteria need a true likelihood, in which order plays no part."""
    marginals, k, rule = table.marginals, len(fits[0]), ShrunkClassRule()
    plain = race(table.chunk, LatentClassRule(), fits, _SWEEPS, _LEAST_GAIN * marginals.weight)
    deviance, n_parameters = 2 * min(fit.cost for fit in plain), free_parameters(marginals, k)
    tables = [rule.table(counts) for counts in fits]
    if len(tables) > 1:
        tables.sort(key=lambda costs: round(table.source.sweep(costs).objective(costs), 6))
    return Score(
        k,
        bic=deviance + n_parameters * math.log(max(marginals.weight, 2)),
        aic=deviance + 2 * n_parameters,
        silhouette=silhouette(table.source, marginals, methodcaller("labels", tables[0]), k, True),
    )


def _lowest(scores: dict[int, Score], criterion: str) -> int:
    return min(sorted(scores), key=lambda k: getattr(scores[k], criterion))


def _abrupt_stop(scores: dict[int, Score]) -> int | None:
    """BIC's choice, if one cluster fewer is worse than one more, and the next add little."""
    k = _lowest(scores, "bic")
    if not 1 < k < max(scores) or scores[k - 1].bic < scores[k + 1].bic:
        return None
    later = scores[k].aic - min(score.aic for score in scores.values() if score.k >= k)
    return k if scores[k - 1].aic - scores[k].aic > _ABRUPT * later else None


def _ranked(scores: dict[int, Score], candidates: Sequence[int]) -> KRanking:
    has_structure, high = _lowest(scores, "bic") > 1, _lowest(scores, "aic")
    gains = {k: scores[1].aic - score.aic for k, score in scores.items()}
    low = min(k for k in gains if gains[k] >= _ENOUGH_OF_THE_GAIN * gains[high])
    fitted, stop = [k for k in candidates if k in scores], _abrupt_stop(scores)
    if stop is not None:
        ranking = sorted(fitted, key=lambda k: (k != stop, scores[k].bic))
    elif has_structure:
        ranking = sorted(fitted, key=lambda k: (max(low - k, k - high, 0), -scores[k].silhouette))
    else:
        ranking = sorted(fitted, key=lambda k: scores[k].bic)
    ranking = ranking or [min(candidates)]

    well = f"{low} or more" if high > max(candidates) else f"{low} to {high}"
    well = str(low) if low == high else well
    if not has_structure:
        reason = NO_STRUCTURE
    elif stop == ranking[0]:
        reason = "it fits far better than one cluster fewer, and more clusters add little"
    elif stop is not None:
        reason = f"it has the lowest BIC of those allowed, though {stop} fits better"
    elif not low <= ranking[0] <= high:
        reason = f"it is the nearest allowed to those that fit well by AIC ({well})"
    elif low == high:
        reason = "by AIC it fits best, and fewer fit far worse"
    else:
        reason = f"it has the best silhouette of those that fit well by AIC ({well})"
    shown = [scores[k] for k in sorted({1, *fitted})]
    return KRanking(shown, ranking, has_structure, f"Chose k = {ranking[0]}: {reason}.")


__getattr__ = old_names(__name__)
