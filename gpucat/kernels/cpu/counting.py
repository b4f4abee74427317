"""Counts under hard labels, touching only the rows that moved.

The changes of a tile of rows are listed first, and then applied to a few planes at a time, whose
counts stay in the nearest cache meanwhile.
"""

import numpy as np

from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import Joint, PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Buffer, Floats, Floats2, Ints, Lanes, scratch
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Operand, Value, Variable, minimum
from gpucat.native.vectors import as_bits

TILE_BLOCKS = 64
_ABREAST = 4


class Changes:
    """Inside a kernel: rows that join or leave a cluster. With no `weights`, each weighs 1."""

    def __init__(self, rows: PackedRows, weights: Buffer, counts: Buffer, joint: bool) -> None:
        self._rows, self._weights, self._counts, self._joint = rows, weights, counts, joint
        most = 2 * TILE_BLOCKS * BLOCK + 1
        self._places, self._clusters = scratch(np.int64, most), scratch(np.int64, most)
        self._amounts, self._count = scratch(np.float64, most), Variable(0)

    def note(self, block: Value, before: Buffer, after: Buffer) -> None:
        """A block's 64 labels. One with no column in the counts is passed over."""
        rows, weight = self._rows, Variable(1.0)
        moved = as_bits(before[Lanes(0, BLOCK)] != after[Lanes(0, BLOCK)])
        for row in set_bits(moved & real_rows(rows, block)):
            with when(self._weights.shape[0] > 0):
                weight.set(self._weights[block * BLOCK + row])
            for cluster, amount in ((after[row], weight), (before[row], -weight)):
                self._places[self._count] = block * rows.planes.shape[1] * BLOCK + row
                self._clusters[self._count], self._amounts[self._count] = cluster, amount
                self._count += (cluster >= 0) & (cluster < self._counts.shape[1])

    def apply(self) -> None:
        """At least once for each tile of blocks."""
        rows, n_planes = self._rows, self._rows.n_narrow
        for plane in span(0, n_planes - n_planes % _ABREAST, _ABREAST):
            self._apply_to_planes(plane, _ABREAST)
        for plane in span(n_planes - n_planes % _ABREAST, n_planes):
            self._apply_to_planes(plane, 1)
        for column in span(rows.wide.shape[0]):
            for change in span(self._count):
                entry = wide_entry(rows, column, rows.planes.flat.part(self._places[change]))
                self._counts[entry, self._clusters[change]] += self._amounts[change]
        self._count.set(0)

    def _apply_to_planes(self, first: Operand, n_planes: int) -> None:
        planes = self._rows.planes.flat.part(first * BLOCK)
        counts = self._counts.part(first * (256 if self._joint else 32), 0)
        for change in span(self._count):
            cells, amount = planes.part(self._places[change]), self._amounts[change]
            own = counts.part(self._clusters[change])
            for plane in range(n_planes):
                for entry in narrow_entries(plane, cells[plane * BLOCK], self._joint):
                    own[entry * self._counts.shape[1]] += amount


@Kernel
def count_changes(
    rows: PackedRows, weights: Floats, before: Ints, after: Ints, counts: Floats2, joint: Joint
) -> None:
    changes, n_blocks = Changes(rows, weights, counts, joint), rows.planes.shape[0]
    for tile in span(0, n_blocks, TILE_BLOCKS):
        for block in span(tile, minimum(tile + TILE_BLOCKS, n_blocks)):
            changes.note(block, before.part(block * BLOCK), after.part(block * BLOCK))
        changes.apply()
