"""One number per row: a density, or a distance to one centre."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gpucat.kernels.cpu.coarse import CoarseSums, CoarseTable
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import Joint, PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Buffer, Floats, Int, Ints, Lanes, Shorts
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, maximum, minimum
from gpucat.native.vectors import highest

_ABREAST = 8


@Kernel
def sum_rows(rows: PackedRows, values: Floats, sums: Floats, joint: Joint) -> None:
    for block in span(rows.planes.shape[0]):
        for top in span(0, BLOCK, _ABREAST):
            totals = [Variable(0.0) for _ in range(_ABREAST)]
            for plane in span(rows.n_narrow):
                rows.planes.prefetch((block + 1, plane, 0))
                own = values.part(plane * (256 if joint else 32))
                for row, total in enumerate(totals):
                    for entry in narrow_entries(0, rows.planes[block, plane, top + row], joint):
                        total += own[entry]
            for row, total in enumerate(totals):
                sums[block * BLOCK + top + row] = total
        for column in span(rows.wide.shape[0]):
            for place in span(BLOCK):
                entry = wide_entry(rows, column, rows.planes.part(block, 0, place))
                sums[block * BLOCK + place] += values[entry]


class Nearest(NamedTuple):
    """Each row's distance to the nearest of the first `n_centres[block]` centres.

    `bounds` has each block's largest product of that with a factor. More centres only lower it.
    """

    distances: Shorts
    n_centres: Ints
    bounds: Floats


@Kernel
def farthest_row(
    rows: PackedRows, centres: CoarseTable, first: Int, factors: Floats, nearest: Nearest
) -> Value:
    """The first row with the largest product. The table holds the centres from number `first` on.

    A block is brought up to date only if its bound could win, which after a few centres is rare.
    """
    summer, best_row, best = CoarseSums(rows, centres), Variable(0), Variable(-np.inf)
    k, every = centres.narrow.shape[1], Lanes(0, BLOCK)
    for block in span(rows.planes.shape[0]):
        with when(nearest.bounds[block] > best):
            own, own_factors = nearest.distances.part(block * BLOCK), factors.part(block * BLOCK)
            sums = summer.of(block, nearest.n_centres[block] - first)
            for centre in span(nearest.n_centres[block] - first, k):
                own[every] = minimum(own[every], sums[centre, every])
            nearest.n_centres[block] = first + k
            with when(real_rows(rows, block) == -1):
                nearest.bounds[block] = _largest_product(own_factors, own)
            with when(nearest.bounds[block] > best):
                for row in set_bits(real_rows(rows, block)):
                    with when(own_factors[row] * own[row] > best):
                        best_row.set(block * BLOCK + row)
                        best.set(own_factors[row] * own[row])
    return best_row


def _largest_product(factors: Buffer, distances: Buffer) -> Value:
    parts = [Lanes(top, 4) for top in range(0, BLOCK, 4)]
    products = [factors[part] * distances[part].astype(np.int32) for part in parts]
    return highest(reduce(maximum, products))
