"""The bootstrap likelihood-ratio test of k latent classes against k - 1 (McLachlan, 1987)."""

from dataclasses import replace

import numpy as np

from gpucat.codebook.encoded import Rows
from gpucat.engine.loop import Run
from gpucat.engine.maximum import SAME_MAXIMUM, climbed, likely_starts, sample_for_maximum
from gpucat.engine.small_table import SmallTable
from gpucat.kernels.cost_table import Totals
from gpucat.progress import listening, report
from gpucat.rules.counts import Counts
from gpucat.sources.sampling import folded
from gpucat.sources.source import Source

_STARTS_OF_SMALLER, _STARTS_OF_LARGER = 3, 9
_N_HEATS = 2
_MOST_CELLS = 2**22


def bootstrap_p_value(
    source: Source, smaller: Run, larger: Run, n_draws: int, rng: np.random.Generator
) -> float:
    """The share of tables drawn from the smaller model in which one more class gains as much."""
    whole, k = replace(smaller.counts.marginals, row_weight=1.0), len(larger.counts)
    observed, sample = smaller.cost - larger.cost, sample_for_maximum(source, whole, k, rng)
    n_as_large = 0
    for done in range(n_draws):
        report(f"Testing {k} classes against {k - 1}", done / n_draws)
        table = _drawn_table(smaller.counts, sample, rng)
        truth = smaller.counts.totals.counts[:, table.held]
        starts = [Counts.of_sweep(Totals(truth), table.marginals)]
        starts += likely_starts(table, len(truth), _STARTS_OF_SMALLER, rng)
        with listening(None):
            null, *_ = climbed(table, starts, _N_HEATS)
            alternative, *_ = climbed(
                table, likely_starts(table, k, _STARTS_OF_LARGER, rng), _N_HEATS
            )
        n_as_large += max(null.cost - alternative.cost, 0) >= observed - SAME_MAXIMUM
    return (1 + n_as_large) / (1 + n_draws)


def _drawn_table(model: Counts, sample: SmallTable, rng: np.random.Generator) -> SmallTable:
    """As many rows as were fitted, with blanks where rows of the sample have them.

    The ratio's distribution settles as n grows, so a very large table is drawn smaller.
    """
    whole, layout = model.marginals, model.layout
    n_rows = max(1, min(round(whole.weight), _MOST_CELLS // layout.n_columns))
    sizes = rng.multinomial(n_rows, model.weights / model.weights.sum())
    codes = np.empty((n_rows, layout.n_columns), dtype=np.int64)
    for column, shares in enumerate(layout.split(model.frequencies + 1e-300)):
        draws = zip(sizes.tolist(), shares / shares.sum(axis=1, keepdims=True), strict=True)
        codes[:, column] = np.concat([rng.choice(len(p), size, p=p) for size, p in draws])
    if len(whole.ignored):
        own = sample.marginals
        is_blank = ~own.active[own.layout.starts + sample.rows.codes]
        like = rng.choice(len(is_blank), n_rows, p=sample.weights / sample.weights.sum())
        codes = np.where(is_blank[like], layout.n_categories - 1, codes)
    return SmallTable.of(*folded(Rows(codes), np.ones(n_rows)), whole, len(model) + 1)
