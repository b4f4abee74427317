"""From costs to memberships, against the array API. Arrays are (k, rows)."""

import numpy as np

from gpucat.arrays import Array, Place
from gpucat.kernels.cost_table import TIE, CostTable


def cheapest(costs: Array, place: Place) -> Array:
    """Each row's cheapest cluster, the lowest if tied."""
    xp, k = place.xp, costs.shape[0]
    lowest = xp.min(costs, axis=0)
    tied = xp.astype(costs <= lowest + xp.abs(lowest) * TIE, xp.int32)
    # Faster than argmax, which walks across the short axis.
    return k - xp.max(tied * place.put(np.arange(k, 0, -1, dtype=np.int32)[:, None]), axis=0)


def one_hot(labels: Array, k: int, place: Place) -> Array:
    clusters = place.put(np.arange(k, dtype=np.int32)[:, None])
    return place.xp.astype(labels == clusters, place.xp.float64)


def memberships(costs: Array, table: CostTable, place: Place) -> Array:
    xp = place.xp
    if table.is_hard:
        return one_hot(cheapest(costs, place), table.n_clusters, place)
    lowest = xp.min(costs, axis=0)
    if table.softmax:
        affinity = xp.exp(lowest - costs)
    else:
        # Ratios of at most 1 cannot overflow, and clusters that cost nothing share the row.
        is_free = costs <= 0
        ratio = xp.where(lowest > 0, lowest, 0.0) / xp.where(is_free, 1.0, costs)
        affinity = xp.where(is_free, 1.0, ratio) ** (1 / (table.fuzziness - 1))
    return affinity / xp.sum(affinity, axis=0)
