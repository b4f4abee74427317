"""Packed rows behind the interface of a block."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.kernels.block import Block
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cpu import hard, soft
from gpucat.kernels.cpu.entry_tables import CoarseTable, per_entry, to_entries, to_slots
from gpucat.kernels.cpu.loading import NO_WEIGHTS, pack_chunk
from gpucat.kernels.cpu.packing import Packing
from gpucat.tables.batch import Chunk
from gpucat.tables.layout import Layout

_TILE_CELLS = 40_000
_MOST_ENTRY_COUNTS = 2**22


class CpuKernel:
    place = HOST

    def __init__(self, layout: Layout, n_codes: HostArray, n_rows: int, n_clusters: int) -> None:
        self.layout = layout
        self.packing = Packing(layout, n_codes, n_rows, n_clusters)

    def load(self, chunk: Chunk) -> Block:
        return CpuBlock(chunk, self)

    def for_sample(self, n_rows: int, n_clusters: int) -> "CpuKernel":
        return CpuKernel(self.layout, self.packing.n_codes, n_rows, n_clusters)

    def exact(self, table: CostTable) -> HostArray:
        return table.derive(
            (self, "exact"), lambda: to_entries(table.rounded(self.layout), self.packing)
        )

    def coarse(self, table: CostTable) -> CoarseTable:
        return table.derive(
            (self, "coarse"), lambda: CoarseTable(self.exact(table), self.packing, table.n_clusters)
        )

    def drift(self, table: CostTable, before: HostArray) -> HostArray:
        """The most that a row of each cluster can lose of its lead, since the table `before`."""

        def bound() -> tuple[HostArray, HostArray]:
            change = table.rounded(self.layout) - before
            rise = self.layout.largest(change).sum(axis=1)
            fall = self.layout.largest(-change).sum(axis=1)
            ranked = np.sort(fall)[::-1]
            rivals_fall = np.where(fall == ranked[0], ranked[min(1, len(fall) - 1)], ranked[0])
            # `before` is kept so that no other array can take its id.
            return rise + rivals_fall + self.coarse(table).tie, before

        return table.derive((self, id(before)), bound)[0]


@dataclass
class _Assignment:
    """What the last hard sweep left behind."""

    costs: HostArray
    labels: HostArray
    margins: HostArray
    counts: HostArray


class CpuBlock(Block):
    def __init__(self, chunk: Chunk, kernel: CpuKernel) -> None:
        super().__init__(chunk, kernel.layout, HOST)
        self.kernel, self.packing = kernel, kernel.packing
        self.narrow, self.wide = pack_chunk(chunk, self.packing)

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        super().move_rows(move)
        self.narrow, self.wide = move(self.narrow), move(self.wide)

    @property
    def _rows(self) -> tuple[HostArray, HostArray, HostArray]:
        return self.narrow, self.wide, self.packing.bases

    @property
    def _weights(self) -> HostArray:
        return NO_WEIGHTS if self.weights is None else self.weights

    def sweep(self, table: CostTable) -> Totals:
        if not table.is_hard or table.centres is not None:
            return super().sweep(table)
        # Taken out first, so that an interrupted sweep leaves no half-updated note.
        last = self._reassign(table, self.notes.pop("assignment", None), should_count=True)
        self.notes["assignment"] = last
        return Totals(last.counts)

    def labels(self, table: CostTable) -> HostArray:
        if table.centres is not None:
            return super().labels(table)
        last = self.notes.pop("assignment", None)
        if last is not None and last.costs is table.rounded(self.layout):
            return last.labels
        return self._reassign(table, last, should_count=False).labels

    def _reassign(
        self, table: CostTable, last: _Assignment | None, should_count: bool
    ) -> _Assignment:
        k, costs, coarse = table.n_clusters, table.rounded(self.layout), self.kernel.coarse(table)
        if last is None or len(last.costs) != k:
            labels = np.full(self.n_rows, -1, dtype=np.int32)
            margins = np.zeros(self.n_rows, dtype=np.float32)
            last, drift = _Assignment(costs, labels, margins, np.zeros_like(costs)), np.zeros(k)
        else:
            drift = self.kernel.drift(table, last.costs)
        changes = per_entry(self.packing, k)
        hard.reassign(
            self._rows, self._weights, self.kernel.exact(table), coarse.costs, coarse.unit,
            coarse.slack, drift, last.labels, last.margins, changes, should_count,
        )  # fmt: skip
        counts = last.counts + to_slots(changes, self.packing, self.layout, k)
        return _Assignment(costs, last.labels, last.margins, counts)

    def tile_rows(self, k: int) -> int:
        return max(250, _TILE_CELLS // k)

    def category_costs(self, table: CostTable, rows: slice) -> HostArray:
        costs = np.empty((table.n_clusters, rows.stop - rows.start))
        soft.price_tile(self._rows, rows.start, self.kernel.exact(table), costs)
        return costs

    def shares(self, costs: HostArray, table: CostTable) -> tuple[HostArray, HostArray | None]:
        if table.is_hard:
            return super().shares(costs, table)
        shares = np.empty_like(costs)
        if table.softmax:
            return shares, soft.softmax_shares(costs, costs.min(axis=0), shares)
        soft.fuzzy_shares(costs, costs.min(axis=0), float(table.fuzziness), shares)
        return shares, None

    def count_shares(self, tiles: Iterable[tuple[slice, HostArray]], k: int) -> HostArray:
        counts = per_entry(self.packing, k)
        for rows, shares in tiles:
            soft.count_tile(self._rows, rows.start, shares, counts)
        return to_slots(counts, self.packing, self.layout, k)

    def count_labels(self, labels: HostArray, k: int) -> HostArray:
        step, parts = max(4, _MOST_ENTRY_COUNTS // self.packing.n_entries), []
        for first in range(0, k, step):
            n_labels = min(step, k - first)
            counts = per_entry(self.packing, n_labels)
            hard.count_labelled(self._rows, self._weights, labels, first, counts)
            parts.append(to_slots(counts, self.packing, self.layout, n_labels))
        return np.concat(parts)

    def row_sums(self, values: HostArray) -> HostArray:
        packing, sums = self.packing, np.empty(self.n_rows)
        by_entry = np.bincount(packing.pair_entries, values[packing.pair_slots], packing.n_entries)
        hard.sum_rows(self._rows, by_entry, sums)
        return sums

    def codes_at(self, indices: HostArray) -> HostArray:
        packing = self.packing
        values = np.concat([self.narrow[indices], self.wide[indices]], axis=1, dtype=np.int32)
        codes = values[:, packing.groups]
        codes //= packing.strides.astype(np.int32)
        codes %= packing.n_codes.astype(np.int32)
        return codes
