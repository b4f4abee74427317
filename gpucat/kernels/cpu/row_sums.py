"""One number per row: a density, or a distance to one centre."""

from typing import Any

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.rows import TILE, Four, PackedRows, entries, four, list_range


@kernel
def sum_rows(rows: PackedRows, values: HostArray, sums: HostArray) -> None:
    narrow, wide, bases = rows
    listed = np.empty(TILE + 3, dtype=np.int64)
    for top in range(0, len(narrow), TILE):
        count = min(TILE, len(narrow) - top)
        list_range(listed, top, count)
        for index in range(0, count, 4):
            these, totals = four(listed, index), (0.0, 0.0, 0.0, 0.0)
            for group in range(narrow.shape[1]):
                found = entries(narrow, these, group, bases[uint64(group)])
                totals = _plus_values(totals, values, found)
            for column in range(wide.shape[1]):
                found = entries(wide, these, column, bases[uint64(narrow.shape[1] + column)])
                totals = _plus_values(totals, values, found)
            for which in range(4):
                sums[uint64(these[which])] = totals[which]


@inlined
def _plus_values(totals: Any, values: HostArray, at: Four) -> Any:
    return (
        totals[0] + values[uint64(at[0])],
        totals[1] + values[uint64(at[1])],
        totals[2] + values[uint64(at[2])],
        totals[3] + values[uint64(at[3])],
    )


@kernel
def farthest_row(
    rows: PackedRows, factors: HostArray, tables: HostArray, nearest: HostArray,
    n_applied: HostArray,
) -> tuple[int, float]:  # fmt: skip
    """`nearest` is each row's least sum in its first `n_applied` tables.

    More tables can only lower it, so a row that is already behind the best is left as it is.
    """
    narrow, wide, bases = rows
    best_row, best = 0, -1.0
    for row in range(len(nearest)):
        at = uint64(row)
        while factors[at] * nearest[at] > best:
            centre = uint64(n_applied[at])
            if centre == len(tables):
                best_row, best = row, factors[at] * nearest[at]
                break
            total = 0.0
            for group in range(narrow.shape[1]):
                total += tables[centre, uint64(bases[uint64(group)] + narrow[at, uint64(group)])]
            for column in range(wide.shape[1]):
                total += tables[centre, bases[narrow.shape[1] + column] + wide[at, column]]
            nearest[at] = min(nearest[at], total)
            n_applied[at] += 1
    return best_row, best
