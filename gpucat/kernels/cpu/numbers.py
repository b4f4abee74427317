"""The number columns' part of a hard sweep, in the portable sweep's order of arithmetic."""

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.compiling import kernel


@kernel
def label_mixed(
    costs: HostArray, numbers: HostArray, centres: HostArray, labels: HostArray,
    own_distances: HostArray,
) -> None:  # fmt: skip
    """From a tile's (k, rows) category costs: each row's cluster, and its distance there."""
    k, n_rows = costs.shape
    distances, plane, lowest = np.zeros((k, n_rows)), np.empty(n_rows), np.full(n_rows, np.inf)
    for column in range(numbers.shape[1]):
        for row in range(n_rows):
            plane[row] = numbers[row, column]
        for cluster in range(k):
            centre = centres[cluster, column]
            for row in range(n_rows):
                gap = plane[row] - centre
                distances[cluster, row] += gap * gap if gap == gap else 0.0
    for cluster in range(k):
        for row in range(n_rows):
            lowest[row] = min(lowest[row], costs[cluster, row] + distances[cluster, row])
    for cluster in range(k - 1, -1, -1):
        for row in range(n_rows):
            cost = costs[cluster, row] + distances[cluster, row]
            labels[row] = cluster if cost <= lowest[row] + abs(lowest[row]) * TIE else labels[row]
    for row in range(n_rows):
        own_distances[row] = distances[uint64(labels[row]), row]


@kernel
def add_moments(
    numbers: HostArray, weights: HostArray | None, labels: HostArray, moments: HostArray
) -> None:
    for row in range(len(labels)):
        weight, cluster = 1.0 if weights is None else weights[row], uint64(labels[row])
        for column in range(numbers.shape[1]):
            if numbers[row, column] == numbers[row, column]:
                moments[0, cluster, column] += weight * numbers[row, column]
                moments[1, cluster, column] += weight
