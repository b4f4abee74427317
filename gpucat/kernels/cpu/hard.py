"""Hard labels: coarse sums decide most rows, and the near-ties are settled exactly."""

from typing import NamedTuple

import numpy as np

from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.coarse import CoarseSums, CoarseTable
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Buffer, Float, Floats2, Int, Ints, Lanes, scratch
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, as_value, full, maximum, minimum, where
from gpucat.native.vectors import as_bits


class Settling(NamedTuple):
    """Rows whose lead is below `safe_lead` are summed again in `exact`, (clusters, entries).

    With a `margin` above 0, a row that is even then so near to a tie is left in doubt.
    """

    exact: Floats2
    safe_lead: Int
    margin: Float


@Kernel
def assign(
    rows: PackedRows, coarse: CoarseTable, settling: Settling, labels: Ints, doubts: Ints
) -> Value:
    """Fill `labels`. The rows in doubt are listed in `doubts`, and their number is returned."""
    k, n_doubts, summer = coarse.narrow.shape[1], Variable(0), CoarseSums(rows, coarse)
    lowest = scratch(np.uint16, BLOCK)
    rivals, costs = scratch(np.int64, k + 1), scratch(np.float64, k + 1)
    for block in span(rows.planes.shape[0]):
        sums, own = summer.of(block), labels.part(block * BLOCK)
        close = _choose(sums, k, settling.safe_lead, own, lowest)
        for row in set_bits(close & real_rows(rows, block)):
            n_rivals = _list_below(sums, k, row, lowest[row] + settling.safe_lead, rivals)
            for rival in span(0, n_rivals, 2):  # two at once, which is all that most rows have
                tables = [settling.exact.part(rivals[rival + each]) for each in range(2)]
                costs[rival], costs[rival + 1] = _exact_sums(rows, block, row, tables)
            first, n_near = _first_cheapest(costs, n_rivals, settling.margin)
            own[row] = rivals[first]
            with when((settling.margin > 0) & (n_near > 1)):
                doubts[n_doubts] = block * BLOCK + row
                n_doubts += 1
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


def _exact_sums(rows: PackedRows, block: Value, row: Value, tables: list[Buffer]) -> list[Value]:
    cells, sums = rows.planes.part(block, 0, row), [Variable(0.0) for _ in tables]
    for plane in span(rows.n_narrow):
        low, high = narrow_entries(0, cells[plane * BLOCK], joint=False)
        for total, costs in zip(sums, tables, strict=True):
            total += costs.part(plane * 32)[low] + costs.part(plane * 32)[high]
    for column in span(rows.wide.shape[0]):
        entry = wide_entry(rows, column, cells)
        for total, costs in zip(sums, tables, strict=True):
            total += costs[entry]
    return list(sums)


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
