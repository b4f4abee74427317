"""A sample as a table of its own, with categories only, on which likelihoods make sense."""

import numpy as np

from gpucat.arrays import Array, Place
from gpucat.kernels.choose import choose_kernel
from gpucat.rules.counts import Whole
from gpucat.sources.sampling import sample
from gpucat.sources.source import MemorySource, Source
from gpucat.tables.batch import Rows
from gpucat.tables.layout import Layout
from gpucat.threads import Workers

_N_BINS = 5


def binned_sample(
    source: Source, whole: Whole, size: int, k: int, rng: np.random.Generator
) -> tuple[MemorySource, Whole]:
    """Numbers become bins. Weights add up to the evidence: the rows drawn, with their copies."""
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
