"""The user's ids, however they are stored, as strips of 16 columns with a lane for each row."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from gpucat.arrays import HostArray
from gpucat.native.buffers import Buffer, Int, Lanes, scratch
from gpucat.native.flow import repeat_while, span, when
from gpucat.native.values import Value, Variable, full, maximum, minimum
from gpucat.native.vectors import SQUARE, highest, joined, transposed

TILE, RUN = 1024, 64
_ID_TYPES = np.uint8, np.uint16, np.int32


class Ids(NamedTuple):
    """Row r of column c is `cells[r * row_step + c * column_step]`."""

    cells: Annotated[Buffer, 1, np.uint8, np.uint16, np.int32]
    n_rows: Int
    n_columns: Int
    row_step: Int
    column_step: Int


def flat(ids: HostArray) -> tuple[HostArray, int, int, int, int]:
    """Any matrix as the fields of `Ids`."""
    if ids.dtype not in _ID_TYPES:
        ids = ids.astype(np.int32)
    elif min(ids.strides) < 0 or any(stride % ids.itemsize for stride in ids.strides):
        ids = ids.copy()
    (n_rows, n_columns), (row_step, column_step) = ids.shape, np.array(ids.strides) // ids.itemsize
    length = (n_rows - 1) * row_step + (n_columns - 1) * column_step + 1
    cells = as_strided(ids, (length,), (ids.itemsize,), writeable=False)
    return cells, n_rows, n_columns, row_step, column_step


def strips(ids: Ids) -> Iterator[tuple[Value, Value, Value, Buffer]]:
    """Each strip's first row, number of rows, first column and (16, rows) ids.

    Zeros complete the last run of 64 rows.
    """
    # The spare run also keeps the columns from competing for the same lines of the cache.
    strip = scratch(ids.cells.dtype, SQUARE, TILE + RUN)
    for top in span(0, ids.n_rows, TILE):
        count = minimum(TILE, ids.n_rows - top)
        for left in span(0, ids.n_columns, SQUARE):
            first, done = top * ids.row_step + left * ids.column_step, Variable(0)
            if ids.cells.dtype == np.uint8:
                with when(ids.column_step == 1):
                    ahead = (top + TILE) * ids.row_step + left * TILE
                    _transpose_runs(ids, first, ahead, count, strip, done)
            for column in span(minimum(SQUARE, ids.n_columns - left)):
                cells, row = ids.cells.part(first + column * ids.column_step), Variable(done)
                with repeat_while(lambda: (ids.row_step == 1) & (row + RUN <= count)):  # noqa: B023
                    strip[column, Lanes(row, RUN)] = cells[Lanes(row, RUN)]
                    row += RUN
                for rest in span(row, count):
                    strip[column, rest] = cells[rest * ids.row_step]
                strip[column, Lanes(count, RUN)] = 0
            yield top, count, left, strip


def _transpose_runs(
    ids: Ids, first: Value, ahead: Value, count: Value, strip: Buffer, done: Variable
) -> None:
    """32 rows at a time, for as long as 16 bytes of each lie within the array."""
    step = ids.row_step
    room = ids.cells.shape[0] - first - SQUARE
    with repeat_while(lambda: (done + 32 <= count) & ((done + 31) * step <= room)):
        cells = ids.cells.part(first + done * step)
        runs = [cells[Lanes(row * step, SQUARE)] for row in range(32)]
        for line in range(32 * SQUARE // 64):  # as many bytes of the next tile as are read here
            ids.cells.prefetch(ahead + done * SQUARE + line * 64)
        for column, vector in enumerate(transposed(list(map(joined, runs, runs[SQUARE:])))):
            strip[column, Lanes(done, 32)] = vector
        done += 32


def highest_byte(column: Buffer, count: Value) -> Value:
    high = Variable(full(RUN, 0, np.uint8))
    for row in span(0, count, RUN):
        high.set(maximum(high, column[Lanes(row, RUN)]))
    return highest(high)
