"""Costs in a few bits, summed for 32 rows at a time by byte shuffles.

    table of nibble 0, cluster c   [16 small costs] --shuffle by 32 low nibbles---+
    table of nibble 1, cluster c   [16 small costs] --shuffle by 32 high nibbles--+--> 32 bytes

Read as 16 pairs, those bytes go into two sums of 16 bits: the pairs as they are, and their upper
bytes. The second is the odd rows' total, and taking it out of the first leaves the even rows'.
"""

import math
from typing import NamedTuple

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.entry_tables import Entries
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import PackedRows, wide_entries
from gpucat.native.buffers import Buffer, Bytes3, Lanes, Shorts3, scratch
from gpucat.native.flow import span, when
from gpucat.native.values import Operand, Value, Variable, full
from gpucat.native.vectors import SQUARE, look_up, transposed, zipped

MOST_PER_PLANE, MOST_PER_ROW = 255, 2**16 - 2
_ABREAST = 4  # clusters, whose sums fill half of the registers


class CoarseTable(NamedTuple):
    """`narrow` is (planes, k, 32), and `wide` is (k / 16, wide entries, 16)."""

    narrow: Bytes3
    wide: Shorts3


def in_bytes(steps: HostArray, entries: Entries) -> tuple[HostArray, HostArray]:
    """(k, entries) whole costs as the arrays of a `CoarseTable`."""
    k, n_wide = len(steps), entries.count - entries.n_narrow
    narrow = steps[:, : entries.n_narrow].astype(np.uint8).reshape(k, entries.n_narrow // 32, 32)
    wide = np.zeros((-(-k // SQUARE), n_wide, SQUARE), np.uint16)
    for square, first in zip(wide, range(0, k, SQUARE), strict=True):
        square[:, : k - first] = steps[first : first + SQUARE, entries.n_narrow :].T
    return np.ascontiguousarray(narrow.transpose(1, 0, 2)), wide


def coarsened(
    exact: HostArray, entries: Entries, margin: float
) -> tuple[tuple[HostArray, HostArray], int]:
    """(k, entries) costs as the arrays of a `CoarseTable`, and its slack.

    A cluster whose coarse sum is more than the slack above another's truly costs over `margin`
    more. Small whole numbers, such as those of k-modes, lose nothing: their slack may be 0.
    """
    steps = exact - exact.min(axis=0)  # what all clusters pay alike decides nothing
    firsts = np.append(np.arange(0, entries.n_narrow, 16), entries.wide[:, 2])
    ranges = np.maximum.reduceat(steps.max(axis=0), firsts)
    widest = ranges[: entries.n_narrow // 16].reshape(-1, 2).sum(axis=1).max(initial=0)
    unit = max(widest / MOST_PER_PLANE, ranges.sum() / MOST_PER_ROW) * (1 + 1e-9)
    round_unit = math.ldexp(1.0, math.frexp(unit)[1])
    steps /= round_unit
    if np.array_equal(steps, np.floor(steps)):
        return in_bytes(steps, entries), int(min(margin / round_unit, MOST_PER_ROW))
    steps *= round_unit / unit
    return in_bytes(steps, entries), int(min(len(firsts) + margin / unit, MOST_PER_ROW))


class CoarseSums:
    """Inside a kernel: `of(block)` gives the (k, 64) sums of a block's rows."""

    def __init__(self, rows: PackedRows, table: CoarseTable) -> None:
        self._rows, self._table = rows, table
        self._sums = scratch(np.uint16, table.wide.shape[0] * SQUARE, BLOCK)
        self._wide_entries = scratch(np.int32, BLOCK)
        self._by_row = scratch(np.uint16, table.wide.shape[0], BLOCK, SQUARE)

    def of(self, block: Value, skipped: Operand = 0) -> Buffer:
        """The sums of the first `skipped` clusters are not wanted, and mean nothing."""
        k = self._table.narrow.shape[1]
        n_odd = (k - skipped) % _ABREAST
        for first in span(skipped, k - n_odd, _ABREAST):
            self._sum_nibbles(block, first, _ABREAST)
        with when(n_odd & 2 != 0):
            self._sum_nibbles(block, k - n_odd, 2)
        with when(n_odd & 1 != 0):
            self._sum_nibbles(block, k - 1, 1)
        with when(self._rows.wide.shape[0] > 0):
            self._add_wide_columns(block)
        return self._sums

    def _sum_nibbles(self, block: Value, first: Operand, n_clusters: int) -> None:
        rows = self._rows
        for half in span(0, BLOCK, 32):
            zeros = full(16, 0, np.uint16)
            sums = [(Variable(zeros), Variable(zeros)) for _ in range(n_clusters)]
            for plane in span(rows.n_narrow):
                rows.planes.prefetch((block + 2, plane, 0))
                cells = rows.planes[block, plane, Lanes(half, 32)]
                low, high = cells & 15, cells >> 4
                for offset, (pairs, odds) in enumerate(sums):
                    costs = self._table.narrow.part(plane, first + offset)
                    both = look_up(costs[Lanes(0, 16)], low) + look_up(costs[Lanes(16, 16)], high)
                    pairs += both.view(np.uint16)
                    odds += both.view(np.uint16) >> 8
            for offset, (pairs, odds) in enumerate(sums):
                self._sums[first + offset, Lanes(half, 32)] = zipped(pairs - (odds << 8), odds)

    def _add_wide_columns(self, block: Value) -> None:
        """Row by row with a lane for each cluster, and then turned to a lane for each row."""
        rows, costs, by_row, clusters = self._rows, self._table.wide, self._by_row, Lanes(0, SQUARE)
        for column in span(rows.wide.shape[0]):
            wide_entries(rows, block, column, self._wide_entries)
            for square in span(costs.shape[0]):
                for row in span(BLOCK):
                    entry = self._wide_entries[row] - rows.n_narrow * 32
                    by_row[square, row, clusters] += costs[square, entry, clusters]
        for square in span(costs.shape[0]):
            for top in span(0, BLOCK, SQUARE):
                some = [by_row[square, top + row, clusters] for row in range(SQUARE)]
                for cluster, sums in enumerate(transposed(some)):
                    self._sums[square * SQUARE + cluster, Lanes(top, SQUARE)] += sums
                    by_row[square, top + cluster, clusters] = 0
