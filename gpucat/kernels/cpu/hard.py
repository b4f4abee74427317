"""The hard sweep: price only the rows that could move, and count only those that did."""

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.entry_tables import COARSE_LANES, FLOAT_LANES
from gpucat.kernels.cpu.lanes import store, two_lowest
from gpucat.kernels.cpu.rows import PackedRows, count_row, narrow_entry, sum_vectors, wide_entry

TILE = 1024
_ROUND_DOWN = 1 - 1e-6  # a margin kept in float32 must never grow by rounding


@kernel
def reassign(
    rows: PackedRows, weights: HostArray, exact: HostArray, coarse: HostArray, unit: float,
    slack: int, drift: HostArray, labels: HostArray, margins: HostArray, changes: HostArray,
    should_count: bool,
) -> None:  # fmt: skip
    """Update `labels`, and add the rows that moved to `changes`. A label of -1 is none yet.

    `margins` is a lower bound on how much more each row's second cluster costs than its own,
    and `drift[c]` an upper bound on how much the new table shrinks that for a row of cluster c.
    """
    doubtful = np.empty(TILE, dtype=np.int64)
    scratch = np.empty(exact.shape[1])
    for top in range(0, len(labels), TILE):
        n_doubtful = 0
        for row in range(top, min(top + TILE, len(labels))):
            margin = (margins[uint64(row)] - drift[labels[uint64(row)]]) * _ROUND_DOWN
            margins[uint64(row)] = margin
            doubtful[uint64(n_doubtful)] = row
            n_doubtful += margin <= 0
        for index in range(n_doubtful):
            row = doubtful[uint64(index)]
            label, gap = _coarse_choice(rows, row, coarse)
            if slack and gap <= slack:
                label = _exact_choice(rows, row, exact, len(drift), scratch)
            margins[uint64(row)] = (gap - slack) * unit * _ROUND_DOWN
            before = labels[uint64(row)]
            labels[uint64(row)] = label
            if label != before and should_count:
                weight = weights[uint64(row)] if len(weights) else 1.0
                count_row(rows, row, changes, label, weight)
                if before >= 0:
                    count_row(rows, row, changes, before, -weight)


@inlined
def _coarse_choice(rows: PackedRows, row: int, coarse: HostArray) -> tuple[int, int]:
    """The cluster with the lowest coarse cost, and its lead over the next."""
    label, best, second = two_lowest(sum_vectors(rows, row, coarse, 0, COARSE_LANES))
    for vector in range(1, coarse.shape[0]):
        offset = vector * coarse.shape[1] * COARSE_LANES
        lane, low, next_low = two_lowest(sum_vectors(rows, row, coarse, offset, COARSE_LANES))
        second = min(max(best, low), min(second, next_low))
        label = vector * COARSE_LANES + lane if low < best else label
        best = min(best, low)
    return label, second - best


@inlined
def _exact_choice(rows: PackedRows, row: int, exact: HostArray, k: int, costs: HostArray) -> int:
    for lane in range(0, len(costs), FLOAT_LANES):
        store(costs, lane, sum_vectors(rows, row, exact, lane, len(costs)))
    lowest = costs[0]
    for cluster in range(k):
        lowest = min(lowest, costs[cluster])
    label = 0
    while costs[label] > lowest + abs(lowest) * TIE:
        label += 1
    return label


@kernel
def count_labelled(
    rows: PackedRows, weights: HostArray, labels: HostArray, first: int, counts: HostArray
) -> None:
    """Count the rows whose labels start at `first` and fit in `counts`."""
    for row in range(len(labels)):
        if 0 <= labels[row] - first < counts.shape[1]:
            count_row(rows, row, counts, labels[row] - first, weights[row] if len(weights) else 1.0)


@kernel
def sum_rows(rows: PackedRows, values: HostArray, sums: HostArray) -> None:
    for row in range(len(sums)):
        total = 0.0
        for group in range(rows[0].shape[1]):
            total += values[uint64(narrow_entry(rows, row, group))]
        for column in range(rows[1].shape[1]):
            total += values[uint64(wide_entry(rows, row, column))]
        sums[uint64(row)] = total
