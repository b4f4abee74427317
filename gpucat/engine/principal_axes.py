"""The directions in which a table's rows vary most, from the sweep's two products alone."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.engine.small_table import SmallTable
from gpucat.kernels.cost_table import CostTable
from gpucat.rules.centres import Space

_SPARE_AXES, _N_PASSES = 4, 4


def principal_axes(
    table: SmallTable, space: Space, n_axes: int, rng: np.random.Generator
) -> HostArray:
    """Up to `n_axes` orthonormal rows, the strongest first, by subspace iteration."""
    chunk, n_groups = table.chunk, n_axes + _SPARE_AXES
    groups = rng.integers(n_groups, size=len(table.rows), dtype=np.int32)
    points = space.sums(table.counts_of(groups, n_groups).values)
    for _ in range(_N_PASSES):
        axes = np.linalg.qr(points.T)[0].T
        along = CostTable(space.products(axes) * table.marginals.slot_weights)
        scores = (
            (rows, chunk.costs(along, rows) * table.weights[rows])
            for rows in chunk.tiles(len(axes))
        )
        points = space.sums(chunk.count_shares(scores, len(axes)))
    _, strengths, axes = np.linalg.svd(points, full_matrices=False)
    # Beyond the table's rank, a direction is rounding error.
    return axes[strengths > 1e-9 * strengths[0]][:n_axes]
