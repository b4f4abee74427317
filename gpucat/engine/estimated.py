"""Soft sweeps of a large table for the price of hard ones."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.sources.source import Source

Result = TypeVar("Result")

_ROWS_FOR_HALF_TRUST = 20


class EstimatedSource(Source):
    """Every row is counted in its cheapest cluster, and a sample says how much soft shares differ.

    Few rows are in doubt, so that difference varies far less from sample to sample than the counts
    do. The sample's weights add up to the source's own. Hard sweeps are exact.
    """

    def __init__(self, source: Source, sample: Source) -> None:
        super().__init__(source.kernel, source.n_rows)
        self._source, self._sample = source, sample

    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        return self._source.map(task)

    def sweep(self, table: CostTable) -> Totals:
        hard = table.hardened()
        whole = self._source.sweep(hard)
        if table.is_hard:
            return whole
        firm, soft = self._sample.sweep(hard), self._sample.sweep(table)
        counts = self._corrected(whole.counts, firm.counts, soft.counts)
        objective = whole.objective(hard) + soft.objective(table) - firm.objective(hard)
        return Totals(counts, other_cost=objective - Totals(counts).objective(table))

    def _corrected(self, whole: HostArray, firm: HostArray, soft: HostArray) -> HostArray:
        """A category that the sample seldom holds keeps its hard counts. Each keeps its total."""
        totals, sampled = whole.sum(axis=0), firm.sum(axis=0)
        n_sampled = sampled * self._sample.n_rows / sampled[: self.layout.widths[0]].sum()
        trust = n_sampled / (n_sampled + _ROWS_FOR_HALF_TRUST)
        counts = np.maximum(whole + trust * (soft - firm), 0)
        return counts * (totals / np.maximum(counts.sum(axis=0), 1e-300))
