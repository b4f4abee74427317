"""Every cluster's exact cost, and counts of shares. Tiles are (k, whole blocks of rows).

Tables are (groups of clusters, entries, width), so one look-up adds a vector of clusters, and the
group that is being worked on stays in the nearest cache.
"""

from typing import Literal

import numpy as np

from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.rows import PackedRows, block_entries, entry_room
from gpucat.native.buffers import Floats2, Floats3, Int, Lanes, scratch
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel
from gpucat.native.values import Variable, full, minimum

Width = Literal[4, 8, 12]
_ABREAST = 4  # rows, whose vectors then fill at most three quarters of the registers


def best_width(k: int) -> int:
    """The vector that takes the fewest loads: one for each four lanes, and one for the entry."""
    return min((12, 8, 4), key=lambda width: -(-k // width) * (width // 4 + 1))


def _parts(width: int) -> list[tuple[int, int]]:
    """Each row and first lane of four. LLVM would take a vector of 12 apart into scalars."""
    return [(row, lane) for row in range(_ABREAST) for lane in range(0, width, 4)]


@Kernel
def tile_costs(
    rows: PackedRows, first_block: Int, table: Floats3, costs: Floats2, width: Width
) -> None:
    by_row, entries = scratch(np.float64, BLOCK, width), entry_room(rows)
    for group in span(table.shape[0]):
        own = table.part(group, 0)
        for block in span(costs.shape[1] // BLOCK):
            block_entries(rows, first_block + block, width, entries)
            for top in span(0, BLOCK, _ABREAST):
                totals = {part: Variable(full(4, 0, np.float64)) for part in _parts(width)}
                for place in span(entries.shape[0]):
                    for (row, lane), total in totals.items():
                        total += own[Lanes(entries[place, top + row] + lane, 4)]
                for (row, lane), total in totals.items():
                    by_row[top + row, Lanes(lane, 4)] = total
            for cluster in span(minimum(width, costs.shape[0] - group * width)):
                out = costs.part(group * width + cluster, block * BLOCK)
                for top in span(0, BLOCK, 8):
                    for row in range(8):
                        out[top + row] = by_row[top + row, cluster]


@Kernel
def count_tile(
    rows: PackedRows, first_block: Int, shares: Floats2, counts: Floats3, width: Width
) -> None:
    by_row, entries = scratch(np.float64, BLOCK, width), entry_room(rows)
    for group in span(counts.shape[0]):
        own = counts.part(group, 0)
        for block in span(shares.shape[1] // BLOCK):
            block_entries(rows, first_block + block, width, entries)
            for cluster in span(minimum(width, shares.shape[0] - group * width)):
                given = shares.part(group * width + cluster, block * BLOCK)
                for top in span(0, BLOCK, 8):
                    for row in range(8):
                        by_row[top + row, cluster] = given[top + row]
            for top in span(0, BLOCK, _ABREAST):
                shared = {(r, lane): by_row[top + r, Lanes(lane, 4)] for r, lane in _parts(width)}
                for place in span(entries.shape[0]):
                    found = [entries[place, top + row] for row in range(_ABREAST)]
                    for (row, lane), vector in shared.items():
                        own[Lanes(found[row] + lane, 4)] += vector
