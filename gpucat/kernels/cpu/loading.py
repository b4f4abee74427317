"""Kernels that read the user's ids: tally them, and pack them. No others depend on their type.

A column of bytes has few values, so comparisons and shuffles beat a look-up for each cell.
"""

import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch
from gpucat.kernels.cpu.entry_tables import aligned_zeros
from gpucat.kernels.cpu.packing import BLOCK, Packing
from gpucat.kernels.cpu.strips import RUN, Ids, flat, highest_byte, strips
from gpucat.native.buffers import Buffer, Bytes3, Floats, Lanes, Longs, Longs2, scratch
from gpucat.native.flow import repeat_while, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, full, minimum, where
from gpucat.native.vectors import SQUARE, look_up, total

NO_WEIGHTS = np.zeros(0)
_MOST_COMPARISONS = 32


def tally_ids(
    ids: HostArray, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray:
    totals = np.zeros(n_entries)
    own = NO_WEIGHTS if weights is None else np.ascontiguousarray(weights, np.float64)
    _tally(flat(ids), starts.astype(np.int64, copy=False), own, totals)
    return totals


@Kernel
def _tally(ids: Ids, starts: Longs, weights: Floats, totals: Floats) -> None:
    for top, count, left, strip in strips(ids):
        for column in span(minimum(SQUARE, ids.n_columns - left)):
            cells, own = strip.part(column), totals.part(starts[left + column])
            n_left, weight = Variable(count), Variable(1.0)
            if ids.cells.dtype == np.uint8:
                high = highest_byte(cells, count)
                with when((high <= _MOST_COMPARISONS) & (weights.shape[0] == 0)):
                    _tally_by_comparing(cells, count, high, own)
                    n_left.set(0)
            for row in span(n_left):
                with when(weights.shape[0] > 0):
                    weight.set(weights[top + row])
                own[cells[row]] += weight


def _tally_by_comparing(cells: Buffer, count: Value, high: Value, totals: Buffer) -> None:
    totals[0] += count
    for value in span(1, high + 1):
        matches = Variable(full(RUN, 0, np.uint8))
        for row in span(0, count, RUN):
            matches += cells[Lanes(row, RUN)] == value
        totals[value] += total(matches)
        totals[0] -= total(matches)


def pack_batch(encoded: EncodedBatch, packing: Packing) -> HostArray:
    """(blocks, planes, 64)."""
    planes = aligned_zeros((-(-encoded.n_rows // BLOCK), packing.n_planes, BLOCK), np.uint8)
    for part in encoded.groups:
        order, firsts = np.argsort(part.positions), packing.first_digits
        fields = [part.positions, part.starts, firsts[part.columns], firsts[part.columns + 1]]
        columns = np.column_stack(fields).astype(np.int64)[order]
        lookup = np.ascontiguousarray(part.lookup, np.int64)
        _pack(flat(to_host(part.ids)), columns, lookup, packing.digits, planes)
    return planes


@Kernel
def _pack(ids: Ids, columns: Longs2, lookup: Longs, digits: Longs2, planes: Bytes3) -> None:
    """`columns` has, by position: the position, its start in `lookup`, and its range of digits."""
    table, next_up = scratch(np.uint8, 256), Variable(0)
    last = columns.shape[0] - 1
    for top, count, left, strip in strips(ids):
        next_up.set(where(left == 0, 0, next_up))
        end = left + SQUARE
        with repeat_while(lambda: (next_up <= last) & (columns[minimum(next_up, last), 0] < end)):  # noqa: B023
            cells, codes = strip.part(columns[next_up, 0] - left), lookup.part(columns[next_up, 1])
            for digit in span(columns[next_up, 2], columns[next_up, 3]):
                plane = planes.part(top // BLOCK, digits[digit, 1] // 2, 0)
                fields = [digits[digit, field] for field in range(1, 6)]
                if ids.cells.dtype == np.uint8:
                    high = highest_byte(cells, count)
                    for value in span(high + 1):
                        table[value] = _addend(codes[value], *fields)
                    _add_by_shuffling(cells, count, table, high, plane, planes.shape[1])
                else:
                    for row in span(count):
                        at = row // BLOCK * planes.shape[1] * BLOCK + row % BLOCK
                        plane[at] += _addend(codes[cells[row]], *fields)
            next_up += 1


def _addend(
    code: Value, nibble: Value, stride: Value, offset: Value, limit: Value, shift: Value
) -> Value:
    own = code - offset
    return where((own >= 0) & (own < limit), own >> shift & 15, 0) * stride << nibble % 2 * 4


def _add_by_shuffling(
    cells: Buffer, count: Value, table: Buffer, high: Value, plane: Buffer, n_planes: Value
) -> None:
    for first in span(0, high + 1, 16):
        sixteen = table[Lanes(first, 16)]
        for top in span(0, count, BLOCK):
            for half in (0, 32):
                own = cells[Lanes(top + half, 32)] - first
                found = where(own < 16, look_up(sixteen, own & 15), 0)
                plane[Lanes(top * n_planes + half, 32)] += found
