"""Hard labels: coarse sums decide most rows, and the near-ties are settled exactly."""

from typing import NamedTuple

import numpy as np

from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.coarse import CoarseSums, CoarseTable
from gpucat.kernels.cpu.counting import TILE_BLOCKS, Changes
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import Joint, PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Buffer, Float, Floats, Floats2, Int, Ints, Lanes, Longs2, scratch
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, as_value, full, maximum, minimum, where
from gpucat.native.vectors import as_bits


class Settling(NamedTuple):
    """Rows whose lead is below `safe_lead` are summed again in `exact`, (entries, clusters).

    With a `margin` above 0, a row that is even then so near to a tie is left in doubt.
    """

    exact: Floats2
    safe_lead: Int
    margin: Float


@Kernel
def reassign(
    rows: PackedRows, coarse: CoarseTable, settling: Settling, labels: Ints, doubts: Ints,
    weights: Floats, counted_wide: Longs2, counts: Floats2, joint: Joint,
) -> Value:  # fmt: skip
    """Update `labels`, where -1 is none yet, and move the rows in `counts`, which may be empty.

    Rows in doubt keep their labels. They are listed in `doubts`, and their number is returned.
    """
    k, n_blocks, n_doubts = coarse.narrow.shape[1], rows.planes.shape[0], Variable(0)
    summer, found = CoarseSums(rows, coarse), scratch(np.int32, BLOCK)
    lowest, rivals, costs = scratch(np.uint16, BLOCK), scratch(np.int64, k), scratch(np.float64, k)
    changes = Changes(rows._replace(wide=counted_wide), weights, counts, joint)
    for tile in span(0, n_blocks, TILE_BLOCKS):
        for block in span(tile, minimum(tile + TILE_BLOCKS, n_blocks)):
            sums, own = summer.of(block), labels.part(block * BLOCK)
            close = _choose(sums, k, settling.safe_lead, found, lowest)
            for row in set_bits(close & real_rows(rows, block)):
                n_rivals = _list_below(sums, k, row, lowest[row] + settling.safe_lead, rivals)
                for rival in span(n_rivals):
                    column = settling.exact.part(0, rivals[rival])
                    costs[rival] = _exact_sum(rows, block, row, column, settling.exact.shape[1])
                first, n_near = _first_cheapest(costs, n_rivals, settling.margin)
                found[row] = rivals[first]
                with when((settling.margin > 0) & (n_near > 1)):
                    found[row], doubts[n_doubts] = own[row], block * BLOCK + row
                    n_doubts += 1
            with when(counts.shape[1] > 0):
                changes.note(block, own, found)
            own[Lanes(0, BLOCK)] = found[Lanes(0, BLOCK)]
        changes.apply()
    return n_doubts


def _choose(sums: Buffer, k: Value, safe_lead: Value, labels: Buffer, lowest: Buffer) -> Value:
    """Each row's first cheapest cluster and its sum. Gives a bit for each row that is close."""
    close = Variable(0)
    for half in span(0, BLOCK, 32):
        these = Lanes(half, 32)
        best, second, label = (Variable(full(32, 2**16 - 1, np.uint16)) for _ in range(3))
        for cluster in span(k):
            offered = sums[cluster, these]
            second.set(minimum(second, maximum(best, offered)))
            label.set(where(offered < best, cluster, label))
            best.set(minimum(best, offered))
        labels[these], lowest[these] = label, best
        close += as_bits(second - best < safe_lead) << half
    return close


def _list_below(sums: Buffer, k: Value, row: Value, limit: Value, clusters: Buffer) -> Value:
    count = Variable(0)
    for cluster in span(k):
        clusters[count] = cluster
        count += sums[cluster, row] < limit
    return as_value(count)


def _exact_sum(rows: PackedRows, block: Value, row: Value, costs: Buffer, step: Value) -> Value:
    cells, sums = rows.planes.part(block, 0, row), (Variable(0.0), Variable(0.0))
    for plane in span(rows.n_narrow):
        entries = narrow_entries(plane, cells[plane * BLOCK], joint=False)
        for partial, entry in zip(sums, entries, strict=True):
            partial += costs[entry * step]
    total = Variable(sums[0] + sums[1])
    for column in span(rows.wide.shape[0]):
        total += costs[wide_entry(rows, column, cells) * step]
    return total


def tie_limit(lowest: Value) -> Value:
    return lowest + maximum(lowest, -lowest) * TIE


def _first_cheapest(costs: Buffer, count: Value, margin: Value) -> tuple[Value, Value]:
    """And how many costs are within the margin of a tie with it."""
    lowest, first, n_near = Variable(costs[0]), Variable(count), Variable(0)
    for index in span(count):
        lowest.set(minimum(lowest, costs[index]))
    for index in span(count):
        first.set(minimum(first, where(costs[index] <= tie_limit(lowest), index, count)))
    for index in span(count):
        n_near += costs[index] <= tie_limit(costs[first]) + margin
    return first, n_near
