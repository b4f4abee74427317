"""One number per row: a density, or a distance to one centre."""

import numpy as np

from gpucat.kernels.cpu.coarse import CoarseSums, CoarseTable
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import Joint, PackedRows, narrow_entries, real_rows, wide_entry
from gpucat.native.buffers import Floats, Lanes, Shorts
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, minimum
from gpucat.native.vectors import as_bits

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


@Kernel
def farthest_row(rows: PackedRows, centre: CoarseTable, factors: Floats, nearest: Shorts) -> Value:
    """Lower `nearest` to the distances from a new centre. Gives the first row whose is largest,
    once multiplied by its factor.
    """
    summer, best_row, best = CoarseSums(rows, centre), Variable(0), Variable(-np.inf)
    for block in span(rows.planes.shape[0]):
        own, own_factors = nearest.part(block * BLOCK), factors.part(block * BLOCK)
        own[Lanes(0, BLOCK)] = minimum(own[Lanes(0, BLOCK)], summer.of(block)[0, Lanes(0, BLOCK)])
        ahead = Variable(real_rows(rows, block))
        with when(ahead == -1):
            products = own_factors[Lanes(0, BLOCK)] * own[Lanes(0, BLOCK)].astype(np.int32)
            ahead.set(as_bits(products > best))
        for row in set_bits(ahead):
            with when(own_factors[row] * own[row] > best):
                best_row.set(block * BLOCK + row)
                best.set(own_factors[row] * own[row])
    return best_row
