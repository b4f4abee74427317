"""Merging clusters by Ward's criterion, which needs only their counts."""

import numpy as np

from gpucat.arrays import HostArray, on_grid
from gpucat.kernels.cost_table import Totals
from gpucat.rules.counts import Counts


def merged(counts: Counts, k: int) -> Counts:
    """Join, again and again, the two clusters whose union adds least to the one-hot inertia."""
    if len(counts) <= k:
        return counts
    groups = _ward_groups(_squared_distances(counts), counts.weights, k)
    membership = (groups == np.unique(groups)[:, None]).astype(np.float64)
    totals = counts.totals
    moments = None if totals.moments is None else membership @ totals.moments
    return Counts.of_sweep(Totals(membership @ totals.counts, moments), counts.whole)


def _squared_distances(counts: Counts) -> HostArray:
    points = counts.frequencies * np.sqrt(counts.whole.slot_weights)
    if counts.centres is not None:
        points = np.concat([points, counts.centres], axis=1)
    # On a coarse grid the products are exact, so ties fall alike with every BLAS.
    points = on_grid(points, np.sqrt((points * points).sum(axis=1).max()), 24)
    products = points @ points.T
    norms = np.diag(products)
    return norms[:, None] + norms - 2 * products


def _ward_groups(distances: HostArray, weights: HostArray, k: int) -> HostArray:
    """Each cluster's group. SciPy's linkage takes no weights, hence Lance and Williams' update."""
    weights, groups = weights.copy(), np.arange(len(weights))
    rises = distances * (weights[:, None] * weights / (weights[:, None] + weights))
    np.fill_diagonal(rises, np.inf)
    for _ in range(len(weights) - k):
        kept, gone = np.unravel_index(np.argmin(rises), rises.shape)
        joined = (weights + weights[kept]) * rises[kept] + (weights + weights[gone]) * rises[gone]
        joined -= weights * rises[kept, gone]
        weights[kept] += weights[gone]
        rises[kept] = rises[:, kept] = joined / (weights + weights[kept])
        rises[gone] = rises[:, gone] = np.inf
        groups[groups == gone] = kept
    return groups
