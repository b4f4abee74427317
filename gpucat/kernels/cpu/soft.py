"""Every cluster's exact cost, and counts of shares. Tiles are (k, whole blocks of rows).

A table row holds an entry's costs in all clusters, so one look-up adds a vector of them.
"""

from typing import Literal

import numpy as np

from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import Joint, PackedRows, block_entries
from gpucat.native.buffers import Floats2, Int, Lanes, scratch
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel
from gpucat.native.values import Variable, full, minimum

Width = Literal[4, 8, 12]
_ABREAST = 4  # rows, whose vectors then fill at most three quarters of the registers


def best_width(k: int) -> int:
    """The vector that takes the fewest loads: one for each four lanes, and one for the entry."""
    return min((12, 8, 4), key=lambda width: -(-k // width) * (width // 4 + 1))


@Kernel
def tile_costs(
    rows: PackedRows, first_block: Int, table: Floats2, costs: Floats2, joint: Joint, width: Width
) -> None:
    by_row, blocks = scratch(np.float64, BLOCK, width), costs.shape[1] // BLOCK
    for block, entries in block_entries(
        rows, joint, table.shape[1], span(first_block, first_block + blocks)
    ):
        for lane in span(0, table.shape[1], width):
            own = table.part(0, lane)
            for top in span(0, BLOCK, _ABREAST):
                totals = [Variable(full(width, 0, np.float64)) for _ in range(_ABREAST)]
                for place in span(entries.shape[0]):
                    for row, total in enumerate(totals):
                        total += own[Lanes(entries[place, top + row], width)]
                for row, total in enumerate(totals):
                    by_row[top + row, Lanes(0, width)] = total
            for cluster in span(minimum(width, costs.shape[0] - lane)):
                out = costs.part(lane + cluster, (block - first_block) * BLOCK)
                for top in span(0, BLOCK, 8):
                    for row in range(8):
                        out[top + row] = by_row[top + row, cluster]


@Kernel
def count_tile(
    rows: PackedRows, first_block: Int, shares: Floats2, counts: Floats2, joint: Joint, width: Width
) -> None:
    by_row, blocks = scratch(np.float64, BLOCK, width), shares.shape[1] // BLOCK
    for block, entries in block_entries(
        rows, joint, counts.shape[1], span(first_block, first_block + blocks)
    ):
        for lane in span(0, counts.shape[1], width):
            own = counts.part(0, lane)
            for cluster in span(minimum(width, shares.shape[0] - lane)):
                given = shares.part(lane + cluster, (block - first_block) * BLOCK)
                for top in span(0, BLOCK, 8):
                    for row in range(8):
                        by_row[top + row, cluster] = given[top + row]
            for top in span(0, BLOCK, _ABREAST):
                vectors = [by_row[top + row, Lanes(0, width)] for row in range(_ABREAST)]
                for place in span(entries.shape[0]):
                    for row, vector in enumerate(vectors):
                        own[Lanes(entries[place, top + row], width)] += vector
