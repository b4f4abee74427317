"""Which clusters could be a row's cheapest, told from one product with a rounded table."""

import numpy as np

from gpucat.arrays import Array, Device
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_table import TIE, UNDERFLOW, CostTable
from gpucat.kernels.cost_terms import LOG_OF_ZERO, CostTerms


class Screen:
    """A `table` of k rows of weights, scaled to fill its bits, then any k rows of whole costs.

    Summed apart, equal whole costs cancel, and leave all the digits to the weights.
    """

    def __init__(self, terms: CostTerms, layout: Layout) -> None:
        self.k, self.has_whole = len(terms.logs), terms.whole is not None
        peak = max(float(terms.logs.max()), LOG_OF_ZERO / 2)
        weights = np.exp(terms.logs - peak)
        if terms.whole is None:
            self.table, self.scale = CostTable(weights), 1.0
            self.margin = self.table.rounding_error(layout)
            return
        size = float(terms.whole.max()) or 1.0
        self.table = CostTable(np.concat([weights * size, terms.whole]))
        self.scale = float(np.exp(peak)) / size
        # Whole costs off the grid, such as tenths, may be equal and yet round apart.
        is_on_grid = np.array_equal(self.table.rounded(layout)[self.k :], terms.whole)
        slack = 0.0 if is_on_grid else TIE * size * layout.n_columns
        self.margin = self.table.rounding_error(layout) * self.scale + slack + UNDERFLOW

    @classmethod
    def of(cls, table: CostTable, layout: Layout) -> "Screen":
        terms = table.terms
        assert terms is not None
        return table.derive("screen", lambda: cls(terms, layout))

    def candidates(self, sums: Array, device: Device) -> Array:
        """(k, rows) whether each cluster may be the cheapest, given the sums of `table`."""
        xp, costs = device.xp, sums[: self.k, :]
        if self.has_whole:
            whole = sums[self.k :, :]
            costs = whole - xp.min(whole, axis=0) + costs * self.scale
        return costs <= xp.min(costs, axis=0) * (1 + TIE) + self.margin
