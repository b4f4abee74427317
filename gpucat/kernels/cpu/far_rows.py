"""What Cao's start keeps of a chunk from one centre to the next."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.packing import BLOCK
from gpucat.kernels.cpu.row_sums import farthest_row
from gpucat.kernels.cpu.tables import Coarse, Tables


@dataclass(init=False)  # so that the memory budget finds its arrays
class FarRows:
    """The fields of `Nearest`, and the table of the centres that some block has yet to meet."""

    def __init__(self, n_blocks: int, tables: Tables) -> None:
        self.n_centres, self._tables = 0, tables
        self._distances = np.full(n_blocks * BLOCK, 2**16 - 1, np.uint16)
        self._n_met, self._bounds = np.zeros(n_blocks, np.int32), np.full(n_blocks, np.inf)
        self._waiting: list[Coarse] = []
        self._row = 0

    def add(self, centres: Iterable[HostArray]) -> bool:
        """Each as its (Q,) distances. False if they are not small whole numbers."""
        for values in centres:
            if (table := self._tables.distances(values)) is None:
                return False
            self._waiting.append(table)
            self.n_centres += 1
        return True

    def farthest(self, rows: tuple[object, ...], factors: HostArray) -> tuple[int, float]:
        nearest = self._distances, self._n_met, self._bounds
        first = self.n_centres - len(self._waiting)
        if len(self._tables.packing.wide_columns):  # their tables are too large to pile up
            for number, table in enumerate(self._waiting, first):
                self._bounds[:] = np.inf
                self._row = farthest_row(rows, table, number, factors, nearest)
            self._waiting.clear()
        else:
            narrow = np.concat([table[0] for table in self._waiting], axis=1)
            wide = np.zeros((-(-len(self._waiting) // 16), 0, 16), np.uint16)
            self._row = farthest_row(rows, (narrow, wide), first, factors, nearest)
        return self._row, float(factors[self._row] * self._distances[self._row])
