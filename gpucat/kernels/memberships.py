"""From costs to memberships, against the array API. Arrays are (k, rows)."""

from typing import Any

import numpy as np

from gpucat.arrays import Array, Device
from gpucat.kernels.cost_table import TIE, CostTable


def cheapest(costs: Array, device: Device) -> Array:
    """Each row's cheapest cluster, the lowest if tied."""
    lowest = device.xp.min(costs, axis=0)
    return first_marked(costs <= lowest + device.xp.abs(lowest) * TIE, device)


def first_marked(is_marked: Array, device: Device) -> Array:
    """Each row's lowest marked cluster. Faster than argmax, which walks across the short axis."""
    xp, k = device.xp, is_marked.shape[0]
    ranks = device.put(np.arange(k, 0, -1, dtype=np.int32)[:, None])
    return k - xp.max(xp.astype(is_marked, xp.int32) * ranks, axis=0)


def one_hot(labels: Array, k: int, device: Device) -> Array:
    clusters = device.put(np.arange(k, dtype=np.int32)[:, None])
    return device.xp.astype(labels == clusters, device.xp.float64)


def softmax(costs: Array, xp: Any = np) -> Array:
    affinity = xp.exp(xp.min(costs, axis=0) - costs)
    return affinity / xp.sum(affinity, axis=0)


def memberships(costs: Array, table: CostTable, device: Device) -> Array:
    xp = device.xp
    if table.is_hard:
        return one_hot(cheapest(costs, device), table.n_clusters, device)
    if table.softmax:
        return softmax(costs, xp)
    # Ratios of at most 1 cannot overflow, and clusters that cost nothing share the row.
    lowest, is_free = xp.min(costs, axis=0), costs <= 0
    ratio = xp.where(lowest > 0, lowest, 0.0) / xp.where(is_free, 1.0, costs)
    affinity = xp.where(is_free, 1.0, ratio) ** (1 / (table.fuzziness - 1))
    return affinity / xp.sum(affinity, axis=0)
