"""The number columns' part of a hard sweep, in the portable sweep's order of arithmetic."""

import numpy as np

from gpucat.kernels.cpu.hard import tie_limit
from gpucat.native.buffers import Floats, Floats2, Floats3, Ints, Lanes, scratch
from gpucat.native.flow import span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Variable, full, minimum, where

FLOAT_LANES = 4


@Kernel
def label_mixed(
    costs: Floats2, numbers: Floats2, centres: Floats2, labels: Ints, own_distances: Floats
) -> None:
    """From a tile's (k, rows) category costs: each row's cluster, and its distance there.

    `centres` is (columns, k rounded up to whole vectors).
    """
    k, distances = costs.shape[0], scratch(np.float64, centres.shape[1])
    for row in span(numbers.shape[0]):
        for lane in span(0, k, FLOAT_LANES):
            total = Variable(full(FLOAT_LANES, 0, np.float64))
            for column in span(numbers.shape[1]):
                gap = numbers[row, column] - centres[column, Lanes(lane, FLOAT_LANES)]
                total += where(gap == gap, gap * gap, 0)
            distances[Lanes(lane, FLOAT_LANES)] = total
        lowest, label = Variable(np.inf), Variable(k - 1)
        for cluster in span(k):
            lowest.set(minimum(lowest, costs[cluster, row] + distances[cluster]))
        for cluster in span(k):
            is_tied = costs[cluster, row] + distances[cluster] <= tie_limit(lowest)
            label.set(minimum(label, where(is_tied, cluster, k)))
        labels[row], own_distances[row] = label, distances[label]


@Kernel
def add_moments(numbers: Floats2, weights: Floats, labels: Ints, moments: Floats3) -> None:
    weight = Variable(1.0)
    for row in span(numbers.shape[0]):
        with when(weights.shape[0] > 0):
            weight.set(weights[row])
        for column in span(numbers.shape[1]):
            with when(numbers[row, column] == numbers[row, column]):
                moments[0, labels[row], column] += weight * numbers[row, column]
                moments[1, labels[row], column] += weight
