"""Tallying and packing ids of one byte, 32 rows to an instruction.

A tile of each column is first laid out as a *plane*. A column has few values, so comparing its
plane with each of them beats a look-up per cell.
"""

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.lanes import (
    SQUARE,
    VECTOR_BYTES,
    add,
    load,
    store,
    total,
    transpose_square,
    where_equal,
    zeros_for,
)

_TILE = 2048
_PLANE = _TILE + 64  # so that the planes do not compete for the same lines of the cache
_MOST_COMPARISONS = 32


@kernel
def fill_planes(
    cells: HostArray, row_step: int, column_step: int, first: int, n_rows: int, n_columns: int,
    planes: HostArray,
) -> None:  # fmt: skip
    """From the cell at `first`, up to 16 columns. Zeros complete each plane's last vector."""
    done = 0
    while column_step == 1 and done + SQUARE <= n_rows:
        at = first + done * row_step
        if at + (SQUARE - 1) * row_step + SQUARE > len(cells):
            break
        transpose_square(cells, at, row_step, planes, done, _PLANE)
        done += SQUARE
    for column in range(n_columns):
        at, row = first + column * column_step, done
        while row_step == 1 and row + VECTOR_BYTES <= n_rows:
            store(planes, column * _PLANE + row, load(cells, at + row))
            row += VECTOR_BYTES
        while row < n_rows:
            planes[uint64(column), uint64(row)] = cells[uint64(at + row * row_step)]
            row += 1
        store(planes, column * _PLANE + n_rows, zeros_for(planes))


@inlined
def _highest_id(planes: HostArray, column: int, n_rows: int) -> int:
    high = planes[column, 0]
    for row in range(n_rows):
        high = max(high, planes[uint64(column), uint64(row)])
    return int(high)


@kernel
def tally_bytes(
    cells: HostArray, row_step: int, column_step: int, n_rows: int, starts: HostArray,
    totals: HostArray,
) -> None:  # fmt: skip
    planes = np.empty((SQUARE, _PLANE), dtype=np.uint8)
    for top in range(0, n_rows, _TILE):
        count = min(_TILE, n_rows - top)
        for left in range(0, len(starts), SQUARE):
            width, first = min(SQUARE, len(starts) - left), top * row_step + left * column_step
            fill_planes(cells, row_step, column_step, first, count, width, planes)
            for column in range(width):
                start, high = starts[left + column], _highest_id(planes, column, count)
                if high > _MOST_COMPARISONS:
                    for row in range(count):
                        totals[uint64(start + planes[uint64(column), uint64(row)])] += 1
                    continue
                totals[start] += count
                for value in range(1, high + 1):
                    matches = zeros_for(planes)
                    for at in range(column * _PLANE, column * _PLANE + count, VECTOR_BYTES):
                        matches = add(matches, where_equal(load(planes, at), value, 1))
                    totals[start + value] += total(matches)
                    totals[start] -= total(matches)


@kernel
def pack_bytes(
    cells: HostArray, row_step: int, column_step: int, starts: HostArray, lookup: HostArray,
    groups: HostArray, strides: HostArray, packed: HostArray,
) -> None:  # fmt: skip
    """Add each column to its group's byte. The arrays go by position; a group of -1 is none."""
    n_rows, n_groups = packed.shape
    planes = np.empty((SQUARE, _PLANE), dtype=np.uint8)
    shape = -(-n_groups // SQUARE) * SQUARE, min(_PLANE, n_rows + VECTOR_BYTES)
    sums, packed_cells = np.zeros(shape, dtype=np.uint8), packed.reshape(-1)
    by_row = np.zeros(SQUARE * (n_groups + 1), dtype=np.uint8)
    for top in range(0, n_rows, _TILE):
        count = min(_TILE, n_rows - top)
        for cell in range(sums.size):
            sums.flat[cell] = 0
        for left in range(0, len(starts), SQUARE):
            width, first = min(SQUARE, len(starts) - left), top * row_step + left * column_step
            fill_planes(cells, row_step, column_step, first, count, width, planes)
            for column in range(width):
                group, start = groups[left + column], starts[left + column]
                if group >= 0:
                    stride = strides[left + column]
                    _add_digits(planes, column, count, lookup, start, stride, sums, group)
        for row in range(0, count, SQUARE):
            # From the right, since the last square may spill into the next row.
            for group in range(len(sums) - SQUARE, -1, -SQUARE):
                at = group * sums.shape[1] + row
                transpose_square(sums, at, sums.shape[1], by_row, group, n_groups)
            first = (top + row) * n_groups
            for cell in range(min(SQUARE, count - row) * n_groups):
                packed_cells[uint64(first + cell)] += by_row[uint64(cell)]


@inlined
def _add_digits(
    planes: HostArray, column: int, n_rows: int, lookup: HostArray, start: int, stride: int,
    sums: HostArray, group: int,
) -> None:  # fmt: skip
    high = _highest_id(planes, column, n_rows)
    if high > _MOST_COMPARISONS:
        for row in range(n_rows):
            code = lookup[uint64(start + planes[uint64(column), uint64(row)])]
            sums[uint64(group), uint64(row)] += code * stride
        return
    for value in range(high + 1):
        digit = lookup[start + value] * stride
        for row in range(0, n_rows if digit else 0, VECTOR_BYTES):
            at = group * sums.shape[1] + row
            digits = where_equal(load(planes, column * _PLANE + row), value, digit)
            store(sums, at, add(load(sums, at), digits))
