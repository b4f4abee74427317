"""Whether clusters come back when the rows are drawn again.

Hennig (2007), "Cluster-wise assessment of cluster stability": refit on bootstrap resamples, and
score each cluster by its Jaccard overlap with the new cluster that is most like it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.encoded import Rows
from gpucat.engine.fitting import Plan, best_run
from gpucat.engine.loop import Run
from gpucat.kernels.choose import choose_kernel
from gpucat.progress import listening, report
from gpucat.rules.counts import Marginals
from gpucat.rules.rule import Rule
from gpucat.sources.source import MemorySource
from gpucat.threads import Workers

_MOST_ROWS = 20_000
_MOST_CELLS = 2**21
_FEWEST_ROWS_PER_CLUSTER = 50


def sample_size(n_columns: int, k: int) -> int:
    return max(_FEWEST_ROWS_PER_CLUSTER * k, min(_MOST_ROWS, _MOST_CELLS // n_columns))


def bootstrap_overlaps(
    rows: Rows, weights: HostArray, n_draws: int, fitted: Run, stages: Sequence[Rule], plan: Plan,
    n_resamples: int,
) -> HostArray:  # fmt: skip
    """(n_resamples, k) overlaps, NaN where a resample has no row of the cluster.

    Each refit starts afresh by `plan`: from the fitted centres it would find them again in noise.
    """
    k, overlaps = len(fitted.counts), []
    for done, rng in enumerate(plan.rng.spawn(n_resamples)):
        report("Checking stability", done / n_resamples)
        copies = rng.multinomial(n_draws, weights / weights.sum()).astype(np.float64)
        drawn = np.flatnonzero(copies)
        source, marginals = _as_table(rows.pick(drawn), copies[drawn], fitted.counts.marginals, k)
        with listening(None):
            refitted = best_run(source, marginals, stages, k, replace(plan, rng=rng))
        before, after = source.labels(fitted.table.bare()), source.labels(refitted.table)
        overlaps.append(best_overlaps(before, after, copies[drawn], k))
    return np.array(overlaps)


def best_overlaps(before: HostArray, after: HostArray, weights: HostArray, k: int) -> HostArray:
    """(k,): each cluster of `before`, by its largest Jaccard overlap with one of `after`."""
    shared = np.bincount(before.astype(np.int64) * k + after, weights, k * k).reshape(k, k)
    sizes = shared.sum(axis=1)
    either = sizes[:, None] + shared.sum(axis=0) - shared
    return np.where(sizes > 0, (shared / np.where(either > 0, either, 1)).max(axis=1), np.nan)


def _as_table(
    rows: Rows, copies: HostArray, like: Marginals, k: int
) -> tuple[MemorySource, Marginals]:
    layout = like.layout
    kernel = choose_kernel(layout, layout.widths, HOST, len(rows), k)
    chunk = kernel.load(rows.as_encoded(int(layout.widths.max()), copies))
    [counts] = chunk.count_labels(np.zeros(len(rows), dtype=np.int32), 1)
    return MemorySource(kernel, [chunk], Workers(1)), replace(like, counts=counts, row_weight=1.0)
