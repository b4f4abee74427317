"""Hard labels, computing the costs of only the rows that could move."""

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.entry_tables import COARSE_LANES, FLOAT_LANES
from gpucat.kernels.cpu.lanes import load, two_lowest
from gpucat.kernels.cpu.rows import TILE, PackedRows, pad, row_costs


@kernel
def reassign(
    rows: PackedRows, exact: HostArray, coarse: HostArray, unit: float,
    slack: int, drift: HostArray, labels: HostArray, limits: HostArray, moves: HostArray,
    margin: float, doubts: HostArray,
) -> tuple[int, int]:  # fmt: skip
    """Update `labels`, where -1 is none yet. Gives the numbers of `moves` and of `doubts`.

    A move is a row and its old label. Given a `margin` above 0, a row whose cheapest clusters
    are that near to a tie is a doubt: it keeps its label, for the caller to settle.

    `drift[c + 1]` adds up, over all tables so far, the most that each could shrink the lead of
    cluster c in any row. A row cannot move until its cluster's drift reaches its `limit`.
    """
    listed, close = np.empty(TILE + 3, dtype=np.int64), np.empty(TILE + 3, dtype=np.int64)
    former, n_moves, n_doubts = np.empty(TILE, dtype=np.int32), 0, 0
    rechecks, k = slack > 0 or margin > 0, len(drift) - 1
    coarse_sums = np.empty((TILE + 3, len(coarse) * COARSE_LANES), dtype=np.uint16)
    exact_sums = np.empty((TILE + 3, exact.shape[1]))
    for top in range(0, len(labels), TILE):
        count = 0
        for row in range(top, min(top + TILE, len(labels))):
            listed[uint64(count)] = row
            count += limits[uint64(row)] <= drift[uint64(labels[uint64(row)] + 1)]
        pad(listed, count, top)

        for vector in range(len(coarse)):
            offset, lane = vector * coarse.shape[1] * COARSE_LANES, vector * COARSE_LANES
            row_costs(rows, listed, count, coarse, offset, COARSE_LANES, coarse_sums, lane)
        n_close = 0
        for index in range(count):
            label, gap = _coarse_choice(coarse_sums, index)
            row = close[uint64(n_close)] = listed[uint64(index)]
            former[uint64(index)], labels[uint64(row)] = labels[uint64(row)], label
            limits[uint64(row)] = _float32_below(drift[uint64(label + 1)] + (gap - slack) * unit)
            n_close += rechecks & (gap <= slack)

        pad(close, n_close, top)
        for lane in range(0, exact.shape[1], FLOAT_LANES):
            row_costs(rows, close, n_close, exact, lane, exact.shape[1], exact_sums, lane)
        place = 0
        for index in range(n_close):
            row = close[index]
            labels[row], limits[row] = _exact_choice(exact_sums, index, k), 0
            if margin > 0 and _has_rival(exact_sums, index, k, labels[row], margin):
                while listed[place] != row:
                    place += 1
                labels[row], doubts[n_doubts] = former[place], row
                n_doubts += 1

        for index in range(count):
            row, origin = listed[uint64(index)], former[uint64(index)]
            moves[uint64(n_moves), 0], moves[uint64(n_moves), 1] = row, origin
            n_moves += labels[uint64(row)] != origin
    return n_moves, n_doubts


@inlined
def _float32_below(value: float) -> float:
    """Rounded to float32, this still does not pass a positive `value`."""
    return min(value * (1 - 1e-6) - 1e-37, 1e38)


@inlined
def _coarse_choice(sums: HostArray, index: int) -> tuple[int, int]:
    """The cluster with the lowest coarse cost, and its lead over the next."""
    width = sums.shape[1]
    label, best, second = two_lowest(load(sums, index * width))
    for first in range(COARSE_LANES, width, COARSE_LANES):
        lane, low, next_low = two_lowest(load(sums, index * width + first))
        second = min(max(best, low), min(second, next_low))
        label = first + lane if low < best else label
        best = min(best, low)
    return label, second - best


@inlined
def _exact_choice(sums: HostArray, index: int, k: int) -> int:
    lowest = sums[index, 0]
    for cluster in range(k):
        lowest = min(lowest, sums[index, cluster])
    label = 0
    while sums[index, label] > lowest + abs(lowest) * TIE:
        label += 1
    return label


@inlined
def _has_rival(sums: HostArray, index: int, k: int, label: int, margin: float) -> bool:
    limit, n_near = sums[index, label] + abs(sums[index, label]) * TIE + margin, 0
    for cluster in range(k):
        n_near += sums[index, cluster] <= limit
    return n_near > 1
