"""The forms that the kernels need of a cost table, each made once for all chunks."""

from functools import cached_property

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import TIE, CostTable
from gpucat.kernels.cpu.coarse import MOST_PER_PLANE, MOST_PER_ROW, coarsened, in_bytes
from gpucat.kernels.cpu.entry_tables import Entries
from gpucat.kernels.cpu.packing import Packing
from gpucat.kernels.cpu.soft import best_width

_MOST_JOINT_BYTES = 2**17
_ROWS_WORTH_JOINING = 2**15

Coarse = tuple[HostArray, HostArray]


class Tables:
    def __init__(self, packing: Packing) -> None:
        self.packing, self.layout = packing, packing.layout
        self.split = Entries(packing, is_joint=False)

    @cached_property
    def _joint(self) -> Entries:
        return Entries(self.packing, is_joint=True)

    def entries_for(self, n_rows: int) -> Entries:
        """For one sum per row: joint ones, if their table fits the cache and repays itself."""
        fits = self.packing.n_narrow * 256 * 8 <= _MOST_JOINT_BYTES
        return self._joint if fits and n_rows >= _ROWS_WORTH_JOINING else self.split

    def exact(self, table: CostTable) -> HostArray:
        width = best_width(table.n_clusters)
        return table.derive(self.split, lambda: self.split.table(table.rounded(self.layout), width))

    def hard(self, table: CostTable) -> tuple[Coarse, tuple[HostArray, int, float]]:
        """The fields of a `CoarseTable` and of `Settling`."""

        def build() -> tuple[Coarse, tuple[HostArray, int, float]]:
            exact = self.split.by_cluster(table.rounded(self.layout))
            margin = 0.0 if table.terms is None else table.rounding_error(self.layout)
            largest = self.layout.largest(np.abs(table.costs).max(axis=0)).sum()
            near = 4 * TIE * largest + margin
            coarse, slack = coarsened(exact, self.split, near)
            # With no slack and no terms, even the coarse ties are true ones.
            return coarse, (exact, slack + 1 if slack or margin else 0, margin)

        return table.derive(self, build)

    def distances(self, values: HostArray) -> Coarse | None:
        """A table of one cluster with these (Q,) costs, if it can hold them exactly."""
        steps = self.split.by_cluster(values[None])[0]
        is_small = steps[: self.split.n_narrow].max(initial=0) <= MOST_PER_PLANE // 2
        fits = is_small and values.min() >= 0 and self.layout.largest(values).sum() <= MOST_PER_ROW
        return in_bytes(steps[None], self.split) if fits and not (steps % 1).any() else None
