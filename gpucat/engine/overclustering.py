"""A rough fit of too many clusters, from which the search and the choice of k merge down."""

from dataclasses import replace

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.engine.loop import Limits, descend
from gpucat.engine.moves import merged
from gpucat.engine.starts import start_rows
from gpucat.kernels.choose import choose_kernel
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.representatives import FrequencyRule
from gpucat.sources.sampling import by_weight
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

ROUGH = Limits(max_iter=6, tol=1e-2)
_MOST_TABLE_CELLS = 2**23  # a sweep holds about ten k × Q tables at once


def overclustered(sample: Source, marginals: Marginals, k: int, rng: np.random.Generator) -> Counts:
    """Fit 3k clusters, to be merged down to k. Extra ones make it rare to miss a true cluster."""
    n_slots = marginals.layout.n_slots
    if 3 * k * n_slots <= _MOST_TABLE_CELLS:
        return _rough_fit(sample, marginals, 3 * k, rng)
    # Of very many categories a sample holds few, so the fit is made on those alone.
    compact, own_marginals, held = _without_absent_categories(sample, marginals, 3 * k)
    counts = _rough_fit(compact, own_marginals, 3 * k, rng)
    totals = merged(counts, max(_MOST_TABLE_CELLS // n_slots, k + max(2, k // 3))).totals
    widened = np.zeros((len(totals.counts), n_slots))
    widened[:, held] = totals.counts
    return Counts.of_sweep(replace(totals, counts=widened), marginals)


def _rough_fit(source: Source, marginals: Marginals, k: int, rng: np.random.Generator) -> Counts:
    start = Counts.of_rows(start_rows("random", source, marginals, k, rng), marginals)
    return descend(source, [FrequencyRule()], start, ROUGH).counts


def _without_absent_categories(
    sample: Source, marginals: Marginals, k: int
) -> tuple[Source, Marginals, HostArray]:
    """The same rows on the host, in a layout of fewer slots. Also mark the slots that it keeps."""
    counts, wide = sample.count_all(), marginals.layout
    held = (counts > 0) | ~marginals.active
    held[marginals.mode] = True  # so that a column of ignored cells keeps a category
    layout, new_slots = Layout(wide.total(held.astype(np.int64)) - 1), np.cumsum(held) - 1
    rows = sample.take(np.arange(sample.n_rows))
    rows = Rows(new_slots[wide.starts + rows.codes] - layout.starts, rows.numbers)
    weights = HOST.concat(sample.map(by_weight))
    kernel = choose_kernel(layout, layout.widths, HOST, len(rows), k)
    chunk = kernel.load(rows.as_encoded(int(layout.widths.max()), weights))
    own = replace(
        marginals, layout=layout, counts=counts[held], ignored=new_slots[marginals.ignored]
    )
    return MemorySource(kernel, [chunk], Workers(1)), own, held
