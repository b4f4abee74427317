"""New seeds for clusters that lost all their rows."""

from functools import partial

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.engine.ranking import best_rows, first_distinct
from gpucat.kernels.block import Block
from gpucat.kernels.cost_table import CostTable
from gpucat.rules.counts import Counts
from gpucat.sources.source import Source


def reseeded(source: Source, table: CostTable, counts: Counts, is_empty: HostArray) -> Counts:
    """Each empty cluster starts again from one of the costliest rows."""
    empty = np.flatnonzero(is_empty)
    spare = 1 if len(empty) == 1 else 16 * len(empty)  # the costliest rows may be copies
    rows, _ = best_rows(source, partial(_own_costs, table), spare)
    distinct = first_distinct(rows.codes, rows.numbers)
    return counts.replaced(
        empty, Counts.of_rows(rows.pick(np.resize(distinct, len(empty))), counts.whole)
    )


def _own_costs(table: CostTable, block: Block) -> Array:
    xp = block.place.xp
    lowest = [xp.min(block.costs(table, tile), axis=0) for tile in block.tiles(table.n_clusters)]
    return xp.concat(lowest)
