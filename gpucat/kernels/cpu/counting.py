"""Counts under hard labels: of the rows that moved, or of all rows when many did.

Both work through a tile of rows a few planes at a time, whose counts stay in the nearest cache.
"""

import numpy as np

from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Buffer, Floats, Floats2, Ints, Lanes, scratch
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Operand, Value, Variable, full, minimum
from gpucat.native.vectors import SQUARE, as_bits

_TILE_BLOCKS = 64
_ABREAST = 4


@Kernel
def count_changes(
    rows: PackedRows, weights: Floats, before: Ints, after: Ints, counts: Floats2
) -> None:
    """With no `weights`, each row weighs 1. A label with no column in `counts` is passed over."""
    changes, n_blocks = _Changes(rows, weights, counts), rows.planes.shape[0]
    for tile in span(0, n_blocks, _TILE_BLOCKS):
        for block in span(tile, minimum(tile + _TILE_BLOCKS, n_blocks)):
            changes.note(block, before.part(block * BLOCK), after.part(block * BLOCK))
        changes.apply()


class _Changes:
    """Inside a kernel: a list of the rows that join or leave a cluster."""

    def __init__(self, rows: PackedRows, weights: Buffer, counts: Buffer) -> None:
        self._rows, self._weights, self._counts = rows, weights, counts
        most = 2 * minimum(_TILE_BLOCKS, rows.planes.shape[0]) * BLOCK + 1
        self._places, self._clusters = scratch(np.int64, most), scratch(np.int32, most)
        self._amounts, self._count = scratch(np.float64, most), Variable(0)

    def note(self, block: Value, before: Buffer, after: Buffer) -> None:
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
        counts = self._counts.part(first * 32, 0)
        for change in span(self._count):
            cells, amount = planes.part(self._places[change]), self._amounts[change]
            own = counts.part(self._clusters[change])
            for plane in range(n_planes):
                for entry in narrow_entries(plane, cells[plane * BLOCK], joint=False):
                    own[entry * self._counts.shape[1]] += amount


@Kernel
def count_rows(rows: PackedRows, labels: Ints, counts: Floats2) -> None:
    """Each row weighs 1. `counts` has a multiple of 16 columns, up to 256, and the last is spare.

    One increment counts both nibbles of a byte. The bytes' counts are a 16 x 16 square for each
    cluster, whose sums along the rows and down the columns are those of the two nibbles.
    """
    width, n_blocks = counts.shape[1], rows.planes.shape[0]
    by_byte = scratch(np.int32, 256, width)
    own, places = (scratch(np.uint16, _TILE_BLOCKS * BLOCK) for _ in range(2))
    for tile in span(0, n_blocks, _TILE_BLOCKS):
        count = minimum(_TILE_BLOCKS, n_blocks - tile) * BLOCK
        for top in span(0, count, BLOCK):
            own[Lanes(top, BLOCK)] = labels[Lanes(tile * BLOCK + top, BLOCK)]
        for row in span(rows.n_rows - tile * BLOCK, count):
            own[row] = width - 1
        for plane in span(rows.n_narrow):
            for top in span(0, count, BLOCK):
                cells = rows.planes[tile + top // BLOCK, plane, Lanes(0, BLOCK)].astype(np.uint16)
                places[Lanes(top, BLOCK)] = cells * width + own[Lanes(top, BLOCK)]
            for top in span(0, count, BLOCK):
                rows.planes.prefetch((tile, 0, (plane + 1) * BLOCK + top * rows.planes.shape[1]))
                for lane in range(BLOCK):
                    by_byte.flat[places[top + lane]] += 1
            _fold(by_byte, counts.part(plane * 32, 0))
        for column in span(rows.wide.shape[0]):
            for row in span(count):
                first = rows.planes.part(tile + row // BLOCK, 0, row % BLOCK)
                counts[wide_entry(rows, column, first), own[row]] += 1.0


def _fold(by_byte: Buffer, counts: Buffer) -> None:
    """Add the counts of bytes to those of their low and high nibbles, and clear them."""
    width = by_byte.shape[1]
    for first in span(0, width, SQUARE):
        these = Lanes(first, SQUARE)
        for nibble in span(16):
            low, high = (Variable(full(SQUARE, 0, np.int32)) for _ in range(2))
            for other in range(16):
                low += by_byte[other * 16 + nibble, these]
                high += by_byte[nibble * 16 + other, these]
            counts[Lanes(nibble * width + first, SQUARE)] += low
            counts[Lanes((16 + nibble) * width + first, SQUARE)] += high
        for byte in span(256):
            by_byte[byte, these] = 0
