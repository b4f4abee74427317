"""Reading packed rows inside a kernel. `packing` has a picture of their layout."""

from typing import Literal, NamedTuple

import numpy as np

from gpucat.kernels.cpu.packing import BLOCK
from gpucat.native.buffers import Buffer, Bytes3, Int, Ints2, Lanes, Longs, Longs2, scratch
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel
from gpucat.native.values import Operand, Value, Variable, where

Joint = Literal[False, True]


class PackedRows(NamedTuple):
    """`planes` is (blocks, planes, 64), and `wide` is that of the table's `Entries`."""

    planes: Bytes3
    n_rows: Int
    n_narrow: Int
    wide: Longs2


def real_rows(rows: PackedRows, block: Value) -> Value:
    """A bit for each row of a block. The last is filled up with rows that do not exist."""
    left = rows.n_rows - block * BLOCK
    return where(left < BLOCK, (1 << (left & BLOCK - 1)) - 1, -1)


def narrow_entries(plane: Operand, byte: Value, joint: bool) -> list[Value]:
    if joint:
        return [byte + plane * 256]
    return [(byte & 15) + plane * 32, (byte >> 4) + (plane * 32 + 16)]


def wide_entry(rows: PackedRows, column: Value, cells: Buffer) -> Value:
    """For the row whose byte of plane 0 is the first of the `cells`."""
    entry = Variable(rows.wide[column, 2])
    for place in span(rows.wide[column, 1]):
        entry += cells[(rows.wide[column, 0] + place) * BLOCK] << place * 8
    return entry


def wide_entries(rows: PackedRows, block: Value, column: Value, entries: Buffer) -> None:
    """The same for all 64 rows of a block."""
    every = Lanes(0, BLOCK)
    entries[every] = rows.wide[column, 2]
    for place in span(rows.wide[column, 1]):
        plane = rows.planes[block, rows.wide[column, 0] + place, every]
        entries[every] += plane.astype(np.int32) << place * 8


def entry_room(rows: PackedRows) -> Buffer:
    return scratch(np.int32, 2 * rows.n_narrow + rows.wide.shape[0], BLOCK)


def block_entries(rows: PackedRows, block: Value, step: int, entries: Buffer) -> None:
    """Fill an `entry_room` with a block's (look-ups, 64) entries, times `step`."""
    for plane in span(rows.n_narrow):
        for first in span(0, BLOCK, 16):
            cells = rows.planes[block, plane, Lanes(first, 16)].astype(np.int32)
            for part, found in enumerate(narrow_entries(plane, cells, joint=False)):
                entries[2 * plane + part, Lanes(first, 16)] = found * step
    for column in span(rows.wide.shape[0]):
        own = entries.part(2 * rows.n_narrow + column)
        wide_entries(rows, block, column, own)
        own[Lanes(0, BLOCK)] *= step


@Kernel
def unpack(planes: Bytes3, indices: Longs, digits: Longs2, readings: Longs2, codes: Ints2) -> None:
    for index in span(indices.shape[0]):
        cells = planes.part(indices[index] // BLOCK, 0, indices[index] % BLOCK)
        for digit in span(digits.shape[0]):
            column, nibble = digits[digit, 0], digits[digit, 1]
            value = cells[nibble // 2 * BLOCK] >> nibble % 2 * 4 & 15
            codes[index, column] += readings[digit, value]
